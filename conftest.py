"""Fixtures for the tests and for the examples in the manual."""

import os
import signal
from pathlib import Path

import matplotlib
import pytest
from astropy.utils import iers

matplotlib.use("Agg")
iers.conf.auto_download = False  # an old astropy would fetch leap seconds
# A shell's background jobs ignore Ctrl-C, and the tests of it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real JPL and MPC files. Tests that use it skip without it."""
    folder = os.environ.get("TSCCOMETS_TEST_DATA")
    if not folder:
        pytest.skip("TSCCOMETS_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(autouse=True)
def _tidy(request, monkeypatch):
    """Run the manual's examples in a scratch folder, and close figures after every test."""
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
