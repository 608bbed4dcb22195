from pathlib import Path

import pytest
from hypothesis import settings

import entrainer
from reduction.oscillators import HODGKIN_HUXLEY, fitzhugh_nagumo, model, stuart_landau

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def corpus(request):
    """The folder of public model files, which keep their own licences outside the project."""
    folder = Path(request.config.rootpath).parent / "shared" / "models"
    if not folder.is_dir():
        pytest.skip("the public model files are not beside this checkout")
    return folder


class Case:
    """An oscillator with its reduction."""

    def __init__(self, keys, **overrides):
        self.oscillator = entrainer.load(keys, **overrides)
        self.reduced = entrainer.phase_reduce(self.oscillator)


@pytest.fixture(scope="session")
def set_a():
    return Case(fitzhugh_nagumo(0.25))


@pytest.fixture(scope="session")
def set_b():
    return Case(fitzhugh_nagumo(0.15))


@pytest.fixture(scope="session")
def noisy_b():
    return Case(fitzhugh_nagumo(0.15), noise={"x": 0.01})


@pytest.fixture(scope="session")
def neuron():
    """Unlike FitzHugh-Nagumo's, its PSF has a mean."""
    return Case(HODGKIN_HUXLEY, noise={"V": 0.1})


@pytest.fixture(scope="session")
def landau():
    """Stuart-Landau at ω = 2, with the phase θ − ln(r)/2."""
    return Case(model(stuart_landau(), x=1))


@pytest.fixture(scope="session")
def noisy_landau():
    return Case(model(stuart_landau(), x=1), noise={"x": 0.004, "y": 0.004})
