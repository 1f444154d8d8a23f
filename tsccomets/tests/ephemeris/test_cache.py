"""The DE405 kernel in the cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tsccomets.ephemeris import _de405
from tsccomets.exceptions import TscWarning


@pytest.fixture
def cached(de405, tmp_path, monkeypatch):
    """A private cache that holds a sound kernel."""
    monkeypatch.setattr(_de405, "_cache_folder", lambda: tmp_path)
    path = tmp_path / de405.path.name
    shutil.copy(de405.path, path)
    yield path
    path.unlink(missing_ok=True)


@pytest.fixture
def quick_build(de405, monkeypatch):
    """Stand in for SPICE's writer, which takes seconds, with a copy that lacks its checksum."""

    def write(name):
        with open(shutil.copy(de405.path, name), "rb+") as file:
            file.seek(16)
            file.write(b" " * 60)

    monkeypatch.setattr(_de405, "_write", write)


def test_a_sound_kernel_is_kept(cached):
    before = cached.stat()
    assert _de405.de405_kernel() == cached
    assert cached.stat().st_mtime_ns == before.st_mtime_ns


@pytest.mark.parametrize("damage", ["truncated", "overwritten"])
def test_a_damaged_kernel_is_built_again(de405, cached, quick_build, damage):
    with cached.open("rb+") as file:
        file.seek(20_000_000)
        file.truncate() if damage == "truncated" else file.write(b"oops")
    assert _de405.de405_kernel() == cached
    assert cached.read_bytes() == de405.path.read_bytes()
    assert list(cached.parent.iterdir()) == [cached]


def test_an_interrupted_build_leaves_nothing(cached, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    cached.unlink()
    monkeypatch.setattr("spiceypy.spkw02", interrupt)
    with pytest.raises(KeyboardInterrupt):
        _de405.de405_kernel()
    assert not list(cached.parent.iterdir())


def test_a_full_disk_leaves_nothing(de405, cached, monkeypatch):
    cached.unlink()
    with de405.path.open("rb") as file:
        start = file.read(3_000_000)
    monkeypatch.setattr(_de405, "_write", lambda name: Path(name).write_bytes(start))
    with pytest.raises(OSError, match="disk full"):
        _de405._build(cached)
    assert not list(cached.parent.iterdir())


def test_a_read_only_cache_is_used_or_passed_over(cached, quick_build, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: path != cached.parent)
    assert _de405.de405_kernel() == cached
    cached.write_bytes(b"damaged")
    with pytest.warns(TscWarning, match="read-only"):
        path = _de405.de405_kernel()
    assert path != cached
    assert _de405._is_sound(path)
    assert _de405.de405_kernel() == path
    path.unlink()


def test_two_processes_start_with_an_empty_cache(tmp_path):
    script = "from tsccomets.ephemeris import *; print(get_ephemeris().path)"
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path), "HOME": str(tmp_path)}
    environment.pop("ASTROPY_CACHE_DIR", None)
    command = [sys.executable, "-c", script]
    runs = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    paths = {run.communicate(timeout=120)[0].decode().strip() for run in runs}
    assert [run.returncode for run in runs] == [0, 0]
    (kernel,) = tmp_path.rglob("*.bsp")
    assert paths == {str(kernel)}
    assert _de405._is_sound(kernel)
    kernel.unlink()
