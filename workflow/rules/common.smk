# The files, settings and resources of each job.

import re

from entrainer.paper import manifest
from entrainer.study.sources import library_files

MOST_THREADS = 8


def one_of(names):
    return "|".join(map(re.escape, names))


wildcard_constraints:
    design=one_of(DESIGNS),
    unit=one_of(STUDY.units),
    figure=one_of(manifest.FIGURES),
    stage="verify|ensemble",
    shard=r"\d+",
    shards=r"\d+",


def datasets(names):
    return [f"{RESULTS}/{name}.nc" for name in names]


def unit_files(wildcards):
    return [str(file) for file in STUDY.units[wildcards.unit].source.files]


def unit_delta(wildcards):
    return STUDY.spec.oscillators[STUDY.units[wildcards.unit].oscillator].delta


def reductions(wildcards):
    return datasets(f"_oscillators/{unit}" for unit in STUDY.units_of(wildcards.design))


def recipes(wildcards):
    return [STUDY.recipe(unit) for unit in STUDY.units_of(wildcards.design)]


def target_files(wildcards):
    return [str(file) for file in STUDY.target_files(wildcards.design)]


def objective_settings(wildcards):
    settings = DESIGNS[wildcards.design].objective_settings
    for table in target_files(wildcards):
        settings["target"]["table"] = table
    return settings


def stage_spec(wildcards, stage):
    spec = getattr(DESIGNS[wildcards.design], stage or wildcards.stage)
    if spec is None:
        raise WorkflowError(f"designs.{wildcards.design} does not ask for `{stage}`. Add the key.")
    return spec


def stage_settings(stage=None):
    """Without the number of shards, which changes no result."""
    return lambda wildcards: stage_spec(wildcards, stage).model_dump(exclude={"shards"})


def shard_files(stage):
    def files(wildcards):
        count = stage_spec(wildcards, stage).jobs
        names = [f"{wildcards.design}/_shards/{stage}_{i + 1}_of_{count}" for i in range(count)]
        return datasets(names if count > 1 else [])

    return files


def job_work(wildcards, stage):
    """Oscillator-periods, as far as the study states them."""
    spec = stage_spec(wildcards, stage)
    return (spec.size or 10_000) * (spec.periods or 1_000) / spec.jobs


def job_threads(stage=None):
    """A small job is mostly start-up, so it leaves the other cores to other jobs."""
    return lambda wildcards: 1 if job_work(wildcards, stage) < 5e7 else MOST_THREADS


def job_minutes(stage=None):
    """Enough for a model a hundred times as costly as FitzHugh-Nagumo."""
    return lambda wildcards, threads: 30 + int(job_work(wildcards, stage) / (3e6 * threads))


def ensemble_megabytes(wildcards):
    spec = stage_spec(wildcards, "ensemble")
    recorded = len(spec.recorded_periods(spec.record_every)) * (spec.size or 0)
    return 1000 + recorded * 24 // 10**6


def refinement_threads():
    return max(1, MOST_THREADS // max(1, len(refined_designs())))


def refined_designs():
    return [name for name, design in DESIGNS.items() if design.refine]


def design_results(name):
    """The datasets that a design yields."""
    design = DESIGNS[name]
    wanted = {
        "design": True,
        "check": design.verify,
        "power_curve": design.verify and design.objective == "distribution",
        "refined": design.refine,
        "tongue": design.tongue,
        "ensemble": design.ensemble,
    }
    return {part: f"{RESULTS}/{name}/{part}.nc" for part, asked in wanted.items() if asked}


def paper_datasets(names):
    made = {path for name in DESIGNS for path in design_results(name).values()}
    made |= {
        *datasets(f"_oscillators/{unit}" for unit in STUDY.units),
        *datasets(["_paper/closed_forms"]),
    }
    for name, path in zip(names, datasets(names)):
        if path not in made:
            raise WorkflowError(
                f"`reproduces_paper` needs {name}, which this study does not make. Restore it from "
                "config/config.yaml, or remove `reproduces_paper`."
            )
    return datasets(names)


def paper_figure_files():
    return expand(f"{FIGURES}/{{figure}}.{{kind}}", figure=manifest.FIGURES, kind=["png", "pdf"])


def study_targets():
    """Every result, since Snakemake rebuilds no missing file that is merely a step to another."""
    targets = [f"{RESULTS}/summary.csv", *datasets(f"_oscillators/{unit}" for unit in STUDY.units)]
    for name, design in DESIGNS.items():
        files = ["waveform.csv"]
        files += ["waveform_refined.csv"] if design.refine else []
        files += ["summary.md", "overview.png", "overview.pdf"] if design.verify else []
        targets += [*design_results(name).values(), *(f"{RESULTS}/{name}/{file}" for file in files)]
    if refined_designs():
        targets += [f"{RESULTS}/refinement.png", f"{RESULTS}/refinement.pdf"]
    if STUDY.spec.reproduces_paper:
        targets += [*paper_figure_files(), *paper_datasets(manifest.CLAIMS)]
        targets += [
            f"{RESULTS}/{file}" for file in ("claims.csv", "claims.md", "_paper/verdict.txt")
        ]
    return targets


# A variation on the paper, under another name, must not overwrite the paper's figures.
IS_THE_PAPER = STUDY.spec.reproduces_paper and STUDY.spec.name == "paper"
FIGURES = "figures" if IS_THE_PAPER else f"{RESULTS}/_figures"
