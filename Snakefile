from snakemake.utils import min_version

min_version("9.21")


include: "workflow/rules/study.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/design.smk"
include: "workflow/rules/full_model.smk"
include: "workflow/rules/present.smk"
include: "workflow/rules/paper.smk"


report: "workflow/report/workflow.rst"


onstart:
    start_run()


onerror:
    repeat_errors()


rule all:
    default_target: True
    input:
        study_targets(),
    message:
        f"The results are in {RESULTS}"
