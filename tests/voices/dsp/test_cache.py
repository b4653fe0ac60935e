"""Machine code is run only if this source, these versions and this processor made it, and it is whole."""

import os
import subprocess
import sys

import llvmlite
import pytest

from gamakam.daemon.engine.rings import observe, publish
from gamakam.voices.dsp import cache
from gamakam.voices.dsp.processor import processor

PROGRAM = """
import sys
import numpy as np
from gamakam.daemon.engine.rings import observe, publish
from gamakam.voices.dsp.workers import compile_entries
compile_entries([observe, publish])
word = np.zeros(1, int)
publish(word, 7)
print(observe(word), "numba" in sys.modules)
"""


@pytest.fixture
def path(tmp_path, monkeypatch):
    """An entry's file, in a cache of its own."""
    _ = observe.address, publish.address
    files = {entry: cache.path_of(entry).read_bytes() for entry in (observe, publish)}
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for entry, content in files.items():
        cache.path_of(entry).parent.mkdir(parents=True)
        cache.path_of(entry).write_bytes(content)
    assert cache.read(observe)
    return cache.path_of(observe)


def start(**env):
    return subprocess.Popen([sys.executable, "-c", PROGRAM], stdout=subprocess.PIPE, env=os.environ | env)


def test_no_cut_or_changed_file_is_read(path):
    whole = path.read_bytes()
    for at in range(len(whole)):
        for content in whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]:
            path.write_bytes(content)
            assert not cache.read(observe)


def test_another_entrys_code_is_not_read(path):
    path.write_bytes(cache.path_of(publish).read_bytes())
    assert not cache.read(observe)


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [
        (cache, "processor", lambda: processor()._replace(name="cortex-a76")),
        (cache, "processor", lambda: processor()._replace(features="+neon")),
        (llvmlite, "__version__", "0.1"),
        (sys, "version", "3.0"),
    ],
)
def test_another_machines_code_is_not_read_even_under_our_name(path, monkeypatch, module, name, value):
    for function in "_key", "_tools":
        monkeypatch.setattr(cache, function, getattr(cache, function).__wrapped__)
    assert cache.read(observe)
    monkeypatch.setattr(module, name, value)
    assert cache.path_of(observe) != path
    path.rename(cache.path_of(observe))
    assert not cache.read(observe)


@pytest.mark.compiles
def test_starts_at_once_mend_a_damaged_cache_and_leave_numba_to_their_workers(path):
    path.write_bytes(path.read_bytes()[:-100] + bytes(100))  # as a power cut leaves a file
    cache.path_of(publish).unlink()
    for process in [start(), start()]:
        assert process.communicate()[0] == b"7 False\n"
    assert cache.read(observe)
    assert len(list(cache.cache_root().glob("*/*"))) == 2


@pytest.mark.compiles
def test_it_plays_with_a_cache_that_cannot_be_written(path):
    assert start(NUMBA_CACHE_DIR=str(path)).communicate()[0] == b"7 True\n"
