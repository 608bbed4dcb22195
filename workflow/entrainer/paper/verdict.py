"""Fails the run on a failed claim. It is a job of its own, so that the table stays to be read."""

import csv
from pathlib import Path

from entrainer.errors import EntrainerError
from entrainer.files import write_text


def require_claims(table: str, output: str) -> None:
    with Path(table).open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    failed = [
        f"\n  {row['claim']}: paper {row['paper']}, computed {row['computed']}"
        for row in rows
        if row["status"] != "pass"
    ]
    if failed:
        raise EntrainerError(
            f"{len(failed)} of the paper's claims fail. See {table}.{''.join(failed)}"
        )
    write_text(output, f"All {len(rows)} claims pass.\n")
