import numpy as np
import pytest

import entrainer
from entrainer import EntrainerWarning

pytestmark = pytest.mark.filterwarnings("error::entrainer.errors.EntrainerWarning")
PHASE = np.linspace(0, 2 * np.pi, 60, endpoint=False)


def curve(phase):
    return 0.1 - 0.2 * np.cos(phase) + 0.05 * np.sin(2 * phase)


@pytest.fixture
def reduce(tmp_path):
    def from_shifts(shifts, **keys):
        np.savetxt(tmp_path / "prc.txt", np.column_stack([PHASE, shifts]))
        units = {"phase_unit": "rad", "shift_unit": "rad", "positive": "advance"}
        table = {"file": str(tmp_path / "prc.txt"), "period": 25, **units}
        return entrainer.phase_reduce(entrainer.load({"prc": table, **keys}))

    return from_shifts


def test_exact_samples(reduce):
    reduced = reduce(curve(PHASE), noise={"input": 0.3})
    assert reduced.effective_frequency.item() == pytest.approx(2 * np.pi / 25)
    assert reduced.input_psf.values == pytest.approx(curve(reduced.phase.values), abs=1e-10)
    assert reduced.psf_cos.values[:4] == pytest.approx([0.2, -0.2, 0, 0], abs=1e-10)
    assert reduced.psf_sin.values[:4] == pytest.approx([0, 0, 0.05, 0], abs=1e-10)
    assert reduced.k_max == 2
    assert reduced.diffusion.item() == pytest.approx(0.3 * (0.1**2 + (0.2**2 + 0.05**2) / 2))
    assert "unaveraged phase equation" in reduced.notes


@pytest.mark.parametrize("seed", range(4))
def test_only_a_fit_that_is_mostly_noise_gets_a_note(reduce, seed):
    scatter = np.random.default_rng(seed).normal(0, 0.08, len(PHASE))
    assert "mostly noise" not in reduce(curve(PHASE) + scatter).notes
    with pytest.warns(EntrainerWarning, match=r"prc\.txt.*mostly noise"):
        assert "mostly noise" in reduce(0.1 + scatter).notes
