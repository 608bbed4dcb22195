"""Values computed independently of this project, to their printed digits."""

import numpy as np
import pytest

import entrainer
from design.targets import HALF, THREE, TWO
from entrainer import Distribution, FastEntrainment, LinearStability, Sinusoid


@pytest.mark.parametrize(
    ("case", "objective", "detuning", "time"),
    [
        ("set_a", Sinusoid(), 0, 117.080),
        ("set_a", LinearStability(), 0, 210.093),
        ("set_a", FastEntrainment(), 0, 89.442),
        ("set_a", FastEntrainment(), 0.005, 90.515),
        ("set_b", Sinusoid(), 0, 133.783),
        ("set_b", FastEntrainment(), 0, 97.562),
        ("set_b", FastEntrainment(), 0.005, 98.724),
    ],
)
def test_average_convergence_times(request, case, objective, detuning, time):
    reduced = request.getfixturevalue(case).reduced
    design = entrainer.optimize(reduced, objective, power=0.01, detuning=detuning)
    assert design.t_ave.item() == pytest.approx(time, abs=5e-4)
    assert design.locked_phase.item() == pytest.approx(0, abs=1e-8)
    assert np.mean(design.u.values**2) == pytest.approx(0.01)


def test_the_most_stable_waveform_of_set_b_has_three_stable_points(set_b):
    assert entrainer.optimize(set_b.reduced, LinearStability(), 0.01).stable_points.item() == 3


@pytest.mark.parametrize(
    ("target", "power", "distance", "periods"),
    [(TWO, 0.002, 0.003268, 304), (THREE, 0.001, 0.003108, 67)],
)
def test_clusters(noisy_b, target, power, distance, periods):
    design = entrainer.optimize(noisy_b.reduced, Distribution(**target), power)
    assert float(design.value) == pytest.approx(distance, abs=5e-7)
    # The reference counts natural periods, which are 0.45% longer than the drive's.
    assert float(design.settling_time / noisy_b.reduced.period) == pytest.approx(periods, abs=0.5)
    assert float(design.drive_frequency) == pytest.approx(0.287685, abs=5e-9)


@pytest.mark.parametrize(
    ("harmonics", "distance"), [(2, 0.0728), (4, 0.0537), (6, 0.0462), (8, 0.0437), (12, 0.0437)]
)
def test_half_circle(noisy_b, harmonics, distance):
    design = entrainer.optimize(noisy_b.reduced, Distribution(**HALF), 0.01, harmonics=harmonics)
    assert float(design.value) == pytest.approx(distance, abs=5e-5)
    assert float(design.power_used) / 0.01 == pytest.approx(0.09 if harmonics == 2 else 1, abs=5e-3)
