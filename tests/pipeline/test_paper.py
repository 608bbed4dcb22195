"""The whole paper, from empty folders."""

import csv

import pytest

from pipeline.running import assert_same_results, snakemake

pytestmark = pytest.mark.slow


def statuses(folder):
    with (folder / "results" / "paper" / "claims.csv").open(encoding="utf-8") as stream:
        return [row["status"] for row in csv.DictReader(stream)]


def test_two_clean_runs_agree_and_a_failed_claim_fails_the_run(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    for folder in (first, second):
        snakemake(folder)
    assert_same_results(first / "results", second / "results")
    assert_same_results(first / "figures", second / "figures")
    assert set(statuses(first)) == {"pass"}

    output = snakemake(first, "--config", "designs={fast_b: {power: 0.005}}", succeeds=False)
    assert "of the paper's claims fail" in output
    assert set(statuses(first)) == {"pass", "fail"}
