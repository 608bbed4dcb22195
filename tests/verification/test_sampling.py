import numpy as np
import pytest

from entrainer import Distribution
from entrainer.verification import sampling


def counts_of(phases):
    return np.array(
        [np.histogram(row % (2 * np.pi), sampling.BINS, (0, 2 * np.pi))[0] for row in phases]
    )


@pytest.mark.parametrize("kappa", [3.0, 3.3])
def test_the_distance_is_unbiased_and_its_interval_covers(kappa):
    """Each hand repeats its draws, as slow oscillators do. The raw distance would be 0.045."""
    target = Distribution(clusters=1, kappa=3).target
    true = target.squared_distance(Distribution(clusters=1, kappa=kappa).target.series)
    generator, squares, covered = np.random.default_rng(0), [], 0
    for _ in range(200):
        phases = np.tile(generator.vonmises(0, kappa, (sampling.HANDS, 50)), 3)
        by_hand = sampling.harmonics_of(counts_of(phases), 32)
        squares.append(
            sampling.squared_norm(by_hand[:, 1:] - target.series.coefficients[1:33]).value
        )
        estimate = sampling.distance(by_hand, target)
        covered += estimate.low <= np.sqrt(true) + 1e-9 and np.sqrt(true) <= estimate.high
    assert np.mean(squares) == pytest.approx(true, abs=3 * np.std(squares) / np.sqrt(200))
    assert covered >= 180
