import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrainer.phase.equation import coupling
from entrainer.phase.series import Series, basis, even_phases


def random_series(seed, harmonics):
    return Series.from_vector(np.random.default_rng(seed).standard_normal(2 * harmonics + 1))


series = st.builds(random_series, st.integers(0, 10**6), st.integers(1, 20))


@given(series)
def test_every_form_gives_the_same_function(f):
    phase, k = even_phases(64), np.arange(1, f.harmonics + 1)
    by_hand = f.cos[0] / 2 + np.cos(np.outer(phase, k)) @ f.cos[1:]
    by_hand += np.sin(np.outer(phase, k)) @ f.sin[1:]
    assert f(phase) == pytest.approx(by_hand)
    assert f.on_grid(64) == pytest.approx(by_hand)
    assert f.on_grid(8) == pytest.approx(by_hand[::8])
    assert basis(phase, f.harmonics) @ f.vector == pytest.approx(by_hand)
    assert Series.from_samples(by_hand)(0.3) == pytest.approx(f(0.3))
    assert f.power == pytest.approx(np.mean(by_hand**2))


@given(series, st.floats(-7, 7))
def test_calculus_and_shifts(f, angle):
    assert f.slope(angle) == pytest.approx((f(angle + 1e-6) - f(angle - 1e-6)) / 2e-6, abs=1e-6)
    assert f.integral.slope(angle) == pytest.approx(f(angle) - f.mean, abs=1e-12)
    assert f.shifted(angle)(0.4) == pytest.approx(f(0.4 + angle), abs=1e-11)


@given(series)
def test_crossings_and_range_match_a_fine_grid(f):
    values, (falling, rising) = f.on_grid(1 << 16), f.crossings
    assert len(falling) == len(rising) == np.sum((values > 0) & (np.roll(values, -1) <= 0))
    assert f(np.append(falling, rising)) == pytest.approx(0, abs=1e-10)
    assert (f.slope(falling) < 0).all()
    assert f.range() == pytest.approx((values.min(), values.max()), abs=1e-5)


@given(series, st.floats(-3, 3))
def test_coupling_is_the_average_of_the_psf_times_the_input(u, psi):
    psf, theta = random_series(1, 25), even_phases(128)
    assert coupling(psf, u)(psi) == pytest.approx(np.mean(psf(psi + theta) * u(theta)), abs=1e-11)
