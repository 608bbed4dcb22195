# Which study runs, checked before any job starts.

import os
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from snakemake.exceptions import WorkflowError

ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
sys.path.append(str(ROOT / "workflow" / "scripts"))

import entrainer_adapter
from entrainer.errors import EntrainerError
from entrainer.progress import show_plainly
from entrainer.study import ownership
from entrainer.study.study import Study


@contextmanager
def plain_errors():
    try:
        yield
    except EntrainerError as error:
        raise WorkflowError(str(error)) from None


def chosen_study():
    """A study file, or a module's `config:`, stands alone. `--config` amends either, or the paper.

    Files are read again, because Snakemake's reading drops repeated keys and line numbers.
    """
    given, paper = workflow.config_settings, [ROOT / "config" / "config.yaml"]
    if config != given.overwrite_config:
        return Study(config) if "designs" in config else Study.read(paper, config)
    overrides = dict(given.config)
    if encoded := overrides.pop("_study_file", None):  # from `entrainer run`
        return Study.read([Path(os.fsdecode(bytes.fromhex(encoded[1:])))], overrides)
    return Study.read(given.configfiles or paper, overrides)


def start_run():
    with plain_errors():
        ownership.take(STUDY, Path(RESULTS))


def repeat_errors():
    """Last of all, so that the cause is not lost among Snakemake's lines."""
    for log in sorted(Path(LOGS).rglob("*.log")):
        _, found, cause = log.read_text(encoding="utf-8").partition("error: ")
        if found and log.stat().st_mtime >= STARTED:
            print(f"\nerror ({log.stem}): {cause}", file=sys.stderr, end="")


show_plainly()
with plain_errors():
    STUDY = chosen_study()
    RESULTS = f"results/{STUDY.spec.name}"
    ownership.check_owner(STUDY, Path(RESULTS))
DESIGNS = STUDY.spec.designs
LOGS = f"{RESULTS}/_logs"
STARTED = time.time()
