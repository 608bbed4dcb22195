"""Ensembles and the adjoint beside other packages, which run in an environment of their own."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import workloads
from timing import ROOT, best_times, on_cores, require, row

import entrainer

ENVIRONMENT, LIST = ROOT / ".venv-peers", ROOT / "envs" / "peers.txt"
PYTHON = ENVIRONMENT / "bin" / "python"
PEERS = {"Brian2": "with_brian", "JAX `lax.scan`": "with_scan", "Diffrax": "with_diffrax"}


def install():
    stamp = ENVIRONMENT / LIST.name
    if not (stamp.exists() and stamp.read_text() == LIST.read_text()):
        print(f"Installing the peers into {ENVIRONMENT}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", ENVIRONMENT], check=True)
        subprocess.run([PYTHON, "-m", "pip", "install", "-qq", "-r", LIST], check=True)
        stamp.write_text(LIST.read_text())


def peer(script, job):
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "job.npz"), **job)
        command = [PYTHON, Path(__file__).with_name("peers") / f"{script}.py"]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return dict(np.load(Path(folder, "answer.npz")))


def ensemble_row(workload, title, name, goal):
    answer = peer(PEERS[name], workload.job)
    workload.require_agreement(name, answer["ends"])
    (ours,), theirs = best_times(workload.run, repeats=3), answer["seconds"]
    measured = f"{workload.nanoseconds(ours)}, {workload.nanoseconds(theirs)}"
    measured += f" (compiles in {answer['compiling']:.1f} s)"
    return row(f"noisy {title}, against {name}", measured, theirs / ours, at_least=goal)


def adjoint_rows():
    neuron = entrainer.load(workloads.HODGKIN_HUXLEY)
    reduced = entrainer.phase_reduce(neuron)
    (ours,) = best_times(lambda: entrainer.phase_reduce(neuron))
    job = {"period": reduced.period, "orbit": reduced.orbit, "psf": reduced.psf, "accuracy": 1e-5}
    answer = peer("with_xppaut", job)
    for use, (seconds, error) in answer.items():
        require(error <= 1e-5, f"XPPAUT's adjoint is {error:.1g} from ours")
        measured = f"{ours:.3f} s for {float(reduced.psf_error):.0e}, "
        measured += f"{seconds:.3f} s for {error:.0e}"
        title = f"Hodgkin-Huxley orbit and PSF, against XPPAUT's adjoint, {use}"
        yield row(title, measured, seconds / ours, at_least=3)


def rows():
    install()
    with on_cores(1):
        for name in PEERS:
            yield ensemble_row(workloads.fitzhugh_nagumo(), "FitzHugh-Nagumo", name, 12)
        yield ensemble_row(workloads.hodgkin_huxley(), "Hodgkin-Huxley", "Brian2", 3)
        yield from adjoint_rows()
