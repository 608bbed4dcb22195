"""Simulations of the full model."""


rule shard:
    input:
        design=RESULTS + "/{design}/design.nc",
        reductions=reductions,
        library=library_files("stages.verify", "stages.ensemble"),
    output:
        RESULTS + "/{design}/_shards/{stage}_{shard}_of_{shards}.nc",
    log:
        LOGS + "/shard/{design}.{stage}_{shard}_of_{shards}.log",
    conda:
        "../../envs/simulate.yaml"
    threads: job_threads()
    resources:
        mem_mb=2000,
        runtime=job_minutes(),
    params:
        recipes=recipes,
        settings=stage_settings(),
    message:
        "Simulating {wildcards.design}, shard {wildcards.shard} of {wildcards.shards}"
    script:
        "../scripts/shard.py"


rule verify:
    input:
        design=RESULTS + "/{design}/design.nc",
        reductions=reductions,
        shards=shard_files("verify"),
        library=library_files("stages.verify"),
    output:
        RESULTS + "/{design}/check.nc",
    log:
        LOGS + "/verify/{design}.log",
    conda:
        "../../envs/simulate.yaml"
    threads: job_threads("verify")
    resources:
        mem_mb=2000,
        runtime=job_minutes("verify"),
    params:
        recipes=recipes,
        settings=stage_settings("verify"),
    message:
        "Checking {wildcards.design} on the full model"
    script:
        "../scripts/verify.py"


rule ensemble:
    input:
        design=RESULTS + "/{design}/design.nc",
        reductions=reductions,
        shards=shard_files("ensemble"),
        library=library_files("stages.ensemble"),
    output:
        RESULTS + "/{design}/ensemble.nc",
    log:
        LOGS + "/ensemble/{design}.log",
    conda:
        "../../envs/simulate.yaml"
    threads: job_threads("ensemble")
    resources:
        mem_mb=ensemble_megabytes,
        runtime=job_minutes("ensemble"),
    params:
        recipes=recipes,
        settings=stage_settings("ensemble"),
    message:
        "Recording the ensemble of {wildcards.design}"
    script:
        "../scripts/ensemble.py"


rule refine:
    input:
        design=RESULTS + "/{design}/design.nc",
        reductions=reductions,
        library=library_files("refinement.refine", "stages.full_model", "stages.waveform_table"),
    output:
        dataset=RESULTS + "/{design}/refined.nc",
        table=RESULTS + "/{design}/waveform_refined.csv",
    log:
        LOGS + "/refine/{design}.log",
    conda:
        "../../envs/simulate.yaml"
    threads: refinement_threads()
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        recipes=recipes,
        settings=stage_settings("refine"),
    message:
        "Refining {wildcards.design} on the full model"
    script:
        "../scripts/refine.py"


rule tongue:
    input:
        design=RESULTS + "/{design}/design.nc",
        reductions=reductions,
        library=library_files("verification.tongue", "stages.full_model"),
    output:
        RESULTS + "/{design}/tongue.nc",
    log:
        LOGS + "/tongue/{design}.log",
    conda:
        "../../envs/simulate.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        recipes=recipes,
        settings={},
    message:
        "Measuring the Arnold tongue of {wildcards.design}"
    script:
        "../scripts/tongue.py"
