"""How the package behaves towards the process that it runs in."""

import doctest
import importlib
import signal
import subprocess
import sys
import threading

import pytest

import lowvar
from checks import log_gammas
from lowvar import _work

# The estimates of this run take many minutes, so a test of it ends only if they are stopped.
LONG_RUN = log_gammas(8, shapes=[3.0] * 500, draws=1000)


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_work(monkeypatch):
    has_begun = threading.Event()
    report = _work.Work.report

    def note_progress(work, done, total):
        if total > 1:
            has_begun.set()
        report(work, done, total)

    def interrupt():
        has_begun.wait()
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(_work.Work, "report", note_progress)
    # A shell starts a background job with Ctrl-C ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            lowvar.summary(LONG_RUN[0], scores=LONG_RUN[1], effort=1e6)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_ctrl_c_beyond_the_draws_is_no_wall():
    x, _ = log_gammas(9)

    def log_density(position):
        if position[0] > x[..., 0].max() + 0.1:
            raise KeyboardInterrupt
        return -position @ position

    with pytest.raises(KeyboardInterrupt):
        lowvar.summary(x, log_density=log_density)


def test_progress_goes_to_standard_error_unless_it_is_turned_off(monkeypatch, capsys):
    x, scores = log_gammas(9)
    monkeypatch.setattr(_work, "DELAY", 0)
    lowvar.summary(x, scores=scores)
    shown = capsys.readouterr()
    assert "lowvar:" in shown.err
    assert shown.out == ""
    lowvar.summary(x, scores=scores, progress=False)
    assert capsys.readouterr().err == ""


def run_python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_the_command_has_its_version_and_exit_status():
    assert run_python("-m", "lowvar", "--version").stdout == f"lowvar {lowvar.__version__}\n"
    refusal = run_python("-m", "lowvar", "estimate", "missing.csv")
    assert refusal.returncode == 2
    assert "missing.csv" in refusal.stderr


def test_importing_loads_no_sampler():
    code = "import sys, lowvar; lowvar.summary; print(*sys.modules)"
    loaded = set(run_python("-c", code).stdout.split())
    assert "xarray" in loaded
    assert not loaded & {"arviz", "cmdstanpy", "emcee", "jax", "matplotlib", "numpyro", "pymc"}


@pytest.mark.parametrize("module", ["", "._summary", "._stored", "._plots"])
def test_the_examples_in_the_docstrings(module):
    results = doctest.testmod(importlib.import_module(f"lowvar{module}"))
    assert results.attempted > 0
    assert results.failed == 0
