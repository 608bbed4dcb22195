import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from entrainer.phase.convergence import Convergence
from entrainer.phase.series import Series

CONVERGENCE = Convergence(0.06, 0.001)
SINE = Series.from_cos_sin([0.0, 0], [0, -0.1])
SKEWED = Series.from_cos_sin([0.04, 0.01, 0.01, 0.002], [0, -0.1, -0.02, 0.004])


def test_average_time_of_a_sine_matches_its_closed_form():
    def time(start):
        return 10 * np.log(np.tan(start / 2) / np.tan(0.03))

    expected = quad(time, 0.06, np.pi - 0.001, epsabs=1e-12, limit=200)[0] / (np.pi - 0.061)
    assert CONVERGENCE.average_time(SINE) == pytest.approx(expected, rel=1e-9)


def test_each_starts_time_matches_integration_in_time():
    (stable,), _ = SKEWED.crossings
    starts = np.array([-2.5, -1.0, 1.0, 2.6])

    def arrival(_, psi):
        return np.cos(psi[0] - stable) - np.cos(0.06)

    expected = [
        solve_ivp(
            lambda _, psi: SKEWED(psi), (0, 300), [start], events=arrival, rtol=1e-11, atol=1e-12
        ).t_events[0][0]
        for start in starts
    ]
    assert CONVERGENCE.times_from(SKEWED, starts) == pytest.approx(expected, rel=1e-7)


def test_gradient_follows_the_moving_fixed_points():
    time, gradient = CONVERGENCE.time_and_gradient(SKEWED)
    nudged = [
        [
            CONVERGENCE.average_time(Series.from_vector(SKEWED.vector + sign * step))
            for sign in (1, -1)
        ]
        for step in 1e-6 * np.eye(7)
    ]
    assert time == pytest.approx(CONVERGENCE.average_time(SKEWED), rel=1e-8)
    assert gradient == pytest.approx(-np.diff(nudged)[:, 0] / 2e-6, rel=1e-5)


@pytest.mark.parametrize("drift", [SINE.raised(0.2), Series.from_cos_sin([0.0] * 3, [0, 0, -0.1])])
def test_time_is_infinite_without_exactly_one_stable_point(drift):
    assert CONVERGENCE.average_time(drift) == CONVERGENCE.time_and_gradient(drift)[0] == np.inf
