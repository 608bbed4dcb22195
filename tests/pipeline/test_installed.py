"""The package and the rules' environments, each installed anew from the package index."""

import shutil
import sys

import pytest

from pipeline.running import QUICK, ROOT, call, copy_of_checkout, jobs, snakemake, write_study
from test_environments import conda_versions, pinned_versions

pytestmark = pytest.mark.slow


def environment(folder, *requirements):
    call(folder.parent, sys.executable, "-m", "venv", folder)
    call(folder.parent, folder / "bin" / "python", "-m", "pip", "install", "-q", *requirements)
    return folder / "bin"


def as_wheel(source):
    call(source, sys.executable, "-m", "build", "--no-isolation")  # by way of the sdist
    return next((source / "dist").glob("*.whl"))


def as_repository(source):
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "All"]):
        call(source, "git", *command)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packed", [as_wheel, as_repository])
def test_the_installed_package_runs_the_paper_and_a_study(tmp_path, packed):
    source = copy_of_checkout(tmp_path / "source")
    command = environment(tmp_path / "my environment", packed(source)) / "entrainer"
    shutil.rmtree(source)
    folder = tmp_path / "empty"
    call(folder, command, "run")
    assert (folder / "figures" / "fig8.pdf").is_file()
    assert "Nothing to be done" in call(folder, command, "run")
    call(folder, command, "run", write_study(folder, QUICK))
    call(folder, command, "run", "mine.yaml", "--report", "report.html")
    assert (folder / "results" / "mine" / "quick" / "overview.png").is_file()
    assert (folder / "report.html").is_file()
    shutil.rmtree(command.parents[1])


def test_each_stage_runs_with_the_packages_of_its_conda_file(tmp_path):
    launcher = [f"snakemake=={pinned_versions('requirements.lock')['snakemake']}"]
    launcher += ["lark", "pydantic", "pyyaml"]
    pythons = {}
    for name in ("compute", "simulate", "plot"):
        versions = conda_versions(f"{name}.yaml")
        listed = [package + allowed for package, allowed in versions.items() if package != "python"]
        pythons[name] = environment(tmp_path / name, *listed, *launcher) / "python"
    further = "designs={fast_b: {tongue: true, refine: true}}"
    # No rule of a step needs another of that step: Snakemake's --until stops at the first.
    for name, rules in [
        ("compute", "reduce"),
        ("compute", "optimize"),
        ("compute", "power_curve closed_forms"),
        ("simulate", "verify ensemble refine tongue"),
        ("plot", "figure overview refinement_figure summary"),
        ("compute", "claims"),
        ("compute", "verdict"),
    ]:
        options = ["--config", further, "--until", *rules.split()]
        output = snakemake(tmp_path / "run", *options, root=ROOT, python=pythons[name])
        assert jobs(output).keys() == set(rules.split())
    assert (tmp_path / "run" / "results" / "paper" / "_paper" / "verdict.txt").is_file()
    for python in pythons.values():
        shutil.rmtree(python.parents[1])
