"""Opt in with `./run pytest -m slurm`, as root, with Debian's slurm-wlm, munge and iproute2."""

from pathlib import Path

import pytest

from pipeline.running import (
    ROOT,
    assert_same_results,
    call,
    jobs,
    snakemake_command,
    split,
    write_study,
)


@pytest.mark.slurm
def test_shards_on_slurm_give_the_local_result(local_run, tmp_path):
    options = ["--profile", ROOT / "profiles" / "slurm", "--slurm-no-account"]
    options += ["--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=3"]
    command = snakemake_command("--configfile", write_study(tmp_path, split(shards=3)), *options)
    script = Path(__file__).with_name("private_slurm.sh")
    output = call(tmp_path, "bash", script, tmp_path, *command, timeout=900)
    assert output.count("has been submitted with SLURM jobid") == sum(jobs(output).values())
    assert jobs(output)["shard"] == 6
    assert_same_results(local_run / "results", tmp_path / "results")
