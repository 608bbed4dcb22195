import numpy as np
import pytest
import xarray as xr

import entrainer
from entrainer import EntrainerError, EntrainerWarning
from entrainer.reduction.reduce import reduction_of
from reduction.oscillators import (
    HODGKIN_HUXLEY,
    fitzhugh_nagumo,
    model,
    stuart_landau,
    stuart_landau_hessian,
    stuart_landau_psf,
)

pytestmark = pytest.mark.filterwarnings("error::entrainer.errors.EntrainerWarning")
CIRCLE = model(stuart_landau(), x=0.3)


def reduce(keys, **overrides):
    return entrainer.phase_reduce(entrainer.load(keys, **overrides))


@pytest.mark.parametrize(("growth", "shear"), [(1.0, 0.5), (0.05, -3.0), (50.0, 1.0)])
def test_stuart_landau_lies_within_its_error_estimates(growth, shear):
    # Y_xx + Y_yy = 0 and ⟨Y_xx⟩ = 0, so only an intensity that varies shifts the frequency.
    noise = {"x": "0.01*x^2", "y": 0.003}
    reduced = reduce(model(stuart_landau(growth, 2.0, shear), x=0.3), noise=noise)
    phase = reduced.phase.values
    circle = np.stack([np.cos(phase), np.sin(phase)], axis=-1)
    psf, hessian = stuart_landau_psf(phase, shear), stuart_landau_hessian(phase, shear)
    harmonics = (reduced.psf_cos - 1j * reduced.psf_sin).values
    harmonics[1] -= -shear + 1j
    true_errors = {
        "period": reduced.period - np.pi,
        "orbit": (reduced.orbit - circle) / 2,
        "psf": (reduced.psf - psf) / np.abs(psf).max(),
        "harmonic": harmonics,
        "hessian": (reduced.hessian - hessian) / np.abs(hessian).max(),
        "multiplier": reduced.multiplier_real - np.exp(-2 * growth * np.pi),
        "effective_frequency": reduced.effective_frequency - (2 + 0.01 * shear / 4),
        "diffusion": reduced.diffusion - 0.01 * (1 + 3 * shear**2) / 8 - 0.0015 * (1 + shear**2),
    }
    for name, error in true_errors.items():
        assert np.abs(error).max() <= reduced[f"{name}_error"] < 1e-5, name


@pytest.mark.parametrize(
    ("eta", "period", "frequency", "k_max"),
    [(0.25, 15.556879082, 0.40388469, 9), (0.15, 21.938578373, 0.28639893, 11)],
)
def test_fitzhugh_nagumo(eta, period, frequency, k_max):
    reduced = entrainer.phase_reduce(entrainer.load(fitzhugh_nagumo(eta)), delta=0.001)
    assert reduced.period.item() == pytest.approx(period, rel=1e-8)
    assert reduced.frequency.item() == pytest.approx(frequency, abs=5e-9)
    assert reduced.k_max == k_max
    assert reduced.psf_cos[0] == 0
    assert reduced.orbit.sel(state="x").values.argmax() == 0
    assert "hessian" not in reduced


def test_noisy_fitzhugh_nagumo():
    reduced = reduce(fitzhugh_nagumo(0.15), noise={"x": 0.01})
    amplitudes = np.hypot(reduced.psf_cos, reduced.psf_sin).values[1:4]
    assert amplitudes == pytest.approx([0.37963, 0.14602, 0.24096], abs=5e-6)
    assert reduced.effective_frequency.item() == pytest.approx(0.28768500, abs=5e-9)
    assert reduced.diffusion.item() == pytest.approx(0.00125328, abs=5e-9)


def test_hodgkin_huxley_started_on_its_zero_over_zero():
    reduced = reduce(HODGKIN_HUXLEY, input="I")
    assert reduced.period.item() == pytest.approx(14.638325, abs=5e-7)
    # A constant input changes the frequency by the mean of its PSF.
    slow, fast = (reduce(HODGKIN_HUXLEY, parameters={"I": i}).frequency for i in (9.999, 10.001))
    assert reduced.psf_cos[0].item() / 2 == pytest.approx((fast - slow).item() / 0.002, rel=1e-6)


def test_input_through_a_parameter():
    equations = stuart_landau() | {"x": stuart_landau()["x"] + " + light*y"}
    reduced = reduce(model(equations, x=1) | {"parameters": {"light": 0}}, input="light")
    phase = reduced.phase.values
    expected = stuart_landau_psf(phase)[:, 0] * np.sin(phase)
    assert reduced.input_psf.values == pytest.approx(expected, abs=1e-8)


def test_origin_moves_phase_zero():
    reduced = reduce(CIRCLE, origin="y")
    expected = stuart_landau_psf(reduced.phase.values + np.pi / 2)
    assert reduced.psf.values == pytest.approx(expected, abs=1e-8)


def test_a_constant_origin_gives_way_to_one_that_oscillates():
    with pytest.warns(EntrainerWarning, match="'c' is constant on the cycle"):
        reduced = reduce(model({"c": "1 - c"} | stuart_landau(), x=1), input="x")
    assert reduced.origin == "x"


def test_the_dataset_survives_a_file_and_is_reused_unharmed(tmp_path):
    cell = entrainer.load(CIRCLE, noise={"x": 0.01})
    reduced = entrainer.phase_reduce(cell)
    entrainer.save(reduced, tmp_path / "cell.nc")
    reduced.psf.values[:] = 0
    xr.testing.assert_identical(entrainer.open_dataset(tmp_path / "cell.nc"), reduction_of(cell))
    assert all({"long_name", "units"} <= set(item.attrs) for item in reduced.variables.values())


@pytest.mark.parametrize(
    ("noise", "message"), [("x", "noise.x is negative"), ("20*x^2", "far too strong")]
)
def test_unusable_noise(noise, message):
    with pytest.raises(EntrainerError, match=message):
        reduce(CIRCLE, noise={"x": noise})


def test_wrong_arguments():
    with pytest.raises(EntrainerError, match=r"what entrainer\.load returned"):
        entrainer.phase_reduce("cell.yaml")
    with pytest.raises(EntrainerError, match="`delta` must be positive"):
        entrainer.phase_reduce(entrainer.load(CIRCLE), delta=0)
