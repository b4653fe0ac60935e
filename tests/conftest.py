import os
import signal
import tempfile

import pytest
from hypothesis import Phase, settings

import jack_room
from live import Daemon, JackServer

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, phases=[Phase.explicit, Phase.generate]
)
settings.register_profile("fuzz", settings.get_profile("seeded"), derandomize=False, max_examples=600)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and would hand that on to the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

# No test may read the settings or the instruments of whoever runs it.
_config = tempfile.TemporaryDirectory()
os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_STATE_HOME"] = _config.name


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"jackd", "start_daemon", "browser"} & set(item.fixturenames):
            item.add_marker("served")


def pytest_unconfigure():
    _config.cleanup()


@pytest.fixture(autouse=True)
def _leave_jacks_room():
    """After every other fixture of the test."""
    yield
    jack_room.leave()


@pytest.fixture
def jackd():
    with JackServer() as server:
        yield server


@pytest.fixture
def start_daemon(tmp_path):
    daemons = []

    def start(*flags, **options):
        daemons.append(Daemon(tmp_path / f"daemon-{len(daemons)}.log", *flags, **options))
        return daemons[-1].wait_ready()

    yield start
    for daemon in daemons:
        daemon.stop()
