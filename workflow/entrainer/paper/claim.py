"""One statement of the paper beside what was computed."""

from collections.abc import Mapping
from typing import NamedTuple

import xarray as xr

Results = Mapping[str, xr.Dataset]


class Claim(NamedTuple):
    claim: str
    paper: float
    computed: float
    tolerance: float
    reason: str  # for the tolerance, or the evidence for a statement

    @property
    def status(self) -> str:
        return "pass" if abs(self.computed - self.paper) <= self.tolerance else "fail"


def statement(claim: str, holds: object, evidence: str) -> Claim:
    """A claim in words: 1 stands for true."""
    return Claim(claim, 1, int(bool(holds)), 0, evidence)
