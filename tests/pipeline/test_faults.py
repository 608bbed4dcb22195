"""What goes wrong in real use leaves a plain message and loses nothing."""

import os
import resource
import shutil
import signal
import subprocess
import time

import pytest

from pipeline.running import (
    BARE,
    assert_same_results,
    entrainer_run,
    results,
    snakemake,
    snakemake_command,
    split,
    write_study,
)


def test_a_killed_run_resumes_to_the_same_results(local_run, tmp_path):
    command = snakemake_command("--configfile", write_study(tmp_path, split()))
    run = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL, start_new_session=True)
    while not (tmp_path / "results" / "mine" / "_logs" / "verify" / "split.log").exists():
        assert run.poll() is None
        time.sleep(0.01)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    assert not (tmp_path / "results" / "mine" / "split" / "check.nc").exists()
    snakemake(tmp_path, "--configfile", "mine.yaml")
    assert_same_results(local_run / "results", tmp_path / "results")


def test_a_failed_write_leaves_no_half_file_and_harms_no_finished_one(tmp_path):
    snakemake(tmp_path, "--configfile", write_study(tmp_path, BARE))
    folder = tmp_path / "results" / "mine"
    finished = {path: path.read_bytes() for path in results(folder / "bare").values()}
    large = "  large: {objective: sinusoid, power: 0.01, verify: false, "
    large += "ensemble: {size: 4000, periods: 60, record_every: 1}}\n"
    study = write_study(tmp_path, BARE, large)

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    output = snakemake(tmp_path, "--configfile", study, succeeds=False, preexec_fn=fill_the_disk)
    assert "Cannot write results/mine/large/ensemble.nc" in output
    assert not list(folder.rglob("*ensemble.nc*"))
    assert {path: path.read_bytes() for path in finished} == finished


def test_a_truncated_dataset_is_named_and_the_advice_works(local_run, tmp_path):
    shutil.copytree(local_run / "results", tmp_path / "results")
    study = write_study(tmp_path, split())
    design = tmp_path / "results" / "mine" / "split" / "design.nc"
    design.write_bytes(design.read_bytes()[:5000])
    output = snakemake(tmp_path, "--configfile", study, "--forcerun", "summary", succeeds=False)
    assert "results/mine/split/design.nc is truncated or damaged. Delete it" in output
    design.unlink()
    snakemake(tmp_path, "--configfile", study)
    assert_same_results(local_run / "results", tmp_path / "results")


def test_two_studies_in_a_folder_never_overwrite_each_other(tmp_path):
    entrainer_run(tmp_path, write_study(tmp_path, BARE))
    waveform = tmp_path / "results" / "mine" / "bare" / "waveform.csv"
    before, stronger = waveform.read_bytes(), BARE.replace("0.01", "0.02")
    namesake = write_study(tmp_path, stronger, file="other.yaml")
    assert "holds the results of mine.yaml" in entrainer_run(tmp_path, namesake, succeeds=False)
    entrainer_run(tmp_path, write_study(tmp_path, stronger, file="other.yaml", name="other"))
    assert waveform.read_bytes() == before
    assert (tmp_path / "results" / "other" / "bare" / "waveform.csv").read_bytes() != before


@pytest.mark.parametrize("name", ["../x", "$(x)", "<b>"])
@pytest.mark.parametrize("place", ["study", "design"])
def test_a_name_that_is_a_path_a_command_or_markup_is_refused(tmp_path, name, place):
    design = BARE.replace("bare", repr(name)) if place == "design" else BARE
    study = write_study(tmp_path, design, name=repr(name) if place == "study" else "mine")
    assert "cannot name a folder" in snakemake(tmp_path, "--configfile", study, succeeds=False)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("power", "powr", "powr"), ("0.01", "-0.01", "designs.bare.power")],
)
def test_a_mistake_in_the_study_is_reported_before_any_job(tmp_path, old, new, message):
    study = write_study(tmp_path, BARE.replace(old, new))
    output = snakemake(tmp_path, "--configfile", study, succeeds=False)
    assert message in output
    assert "Job stats" not in output


def test_the_cause_of_a_failed_job_is_the_last_thing_said(tmp_path):
    study = write_study(tmp_path, "  far: {objective: fast, power: 0.01, detuning: 0.1}\n")
    output = entrainer_run(tmp_path, study, succeeds=False)
    assert "error (far): `detuning` 0.1 is outside the locking range" in output[-600:]
