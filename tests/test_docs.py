"""The manual's examples run, its links lead somewhere, and it names every key."""

import re
from pathlib import Path

import pytest

import entrainer
from entrainer import limits
from entrainer.design.spec import Constraints, Spread, TargetSpec
from entrainer.study.spec import DesignSpec, RecordedSpec, StudySpec
from entrainer.study.study import Study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.filterwarnings("error::entrainer.EntrainerWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    scope = {}
    exec("\n".join(blocks(ROOT / page, "python")), scope)
    assert scope["design"].attrs["kind"] == "design"


@pytest.mark.parametrize("page", ["README.md", "config/README.md"])
def test_the_example_study_is_valid(page, tmp_path):
    (tmp_path / "my.yaml").write_text(blocks(ROOT / page, "yaml")[0], encoding="utf-8")
    assert Study.read([tmp_path / "my.yaml"], {}).spec.designs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings
            ]


def test_every_key_and_public_name_is_documented():
    guide, api = (path.read_text(encoding="utf-8") for path in (PAGES[1], ROOT / "docs" / "api.md"))
    for kind in (StudySpec, DesignSpec, Constraints, Spread, TargetSpec, RecordedSpec):
        assert [key for key in kind.model_fields if f"`{key}`" not in guide] == []
    assert [name for name in entrainer.__all__ if f"`{name}" not in api] == ["__version__"]


def test_the_stated_limits_are_the_real_ones():
    stated = re.findall(
        r"\| ([\d,]+)( MB)?", (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    )
    numbers = [int(number.replace(",", "")) * (10**6 if unit else 1) for number, unit in stated]
    assert sorted(numbers) == sorted(
        value for name, value in vars(limits).items() if name.isupper()
    )
