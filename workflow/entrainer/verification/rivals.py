"""The simpler waveforms that a design has to beat."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from entrainer.design.description import Design
from entrainer.design.objectives.distribution import TargetDensity, pooled_density
from entrainer.design.problem import Infeasible, Member
from entrainer.phase.series import Series, even_phases


def sinusoid(design: Design) -> Design:
    """Of equal power, at its best phase. If the bounds allow one sign only, of equal mean too."""
    low, high = design.problem.constraints.bounds
    mean = 0.0 if low < 0 < high else design.waveform.mean
    plain = Series(
        np.array([mean, np.sqrt(2 * max(design.waveform.power - mean**2, 0.0))], complex)
    )
    equations = design.playing(plain).equations
    if isinstance(design.objective, TargetDensity):
        density, target, angles = (
            pooled_density(equations),
            design.objective.target,
            even_phases(128),
        )
        angle = angles[np.argmin([target.squared_distance(density.shifted(one)) for one in angles])]
    else:
        angle = np.nan_to_num(equations[len(equations) // 2].locked_phase)
    return design.playing(plain.shifted(-angle))


def nominal(design: Design) -> Design | None:
    """For a population, the design for its mean member alone."""
    members = design.problem.members
    if len(members) > 1 and design.objective is not None:
        psf = Series(np.mean([member.psf.coefficients for member in members], axis=0))
        diffusion = float(np.mean([member.diffusion for member in members]))
        problem = replace(
            design.problem, members=(Member(psf, design.request.detuning, diffusion, 0, 1.0),)
        )
        with suppress(Infeasible):
            solution = design.objective.solve(problem, design.request.restarts, design.request.seed)
            return design.playing(problem.waveform(solution.x))
    return None


def line_up(design: Design) -> dict[str, Design]:
    named = {"design": design, "sinusoid": sinusoid(design), "nominal": nominal(design)}
    return {name: rival for name, rival in named.items() if rival is not None}
