"""Everything is written under a temporary folder, and systemd's commands are stand-ins that keep a log."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from gamakam.daemon.cli import installing
from gamakam.daemon.cli.installing import Installer, check_reach
from gamakam.daemon.control.settings import Settings, read_settings
from gamakam.daemon.io.entries import daemon_entries
from gamakam.voices.dsp.cache import path_of
from live import GAMAKAM, gamakam

both = pytest.mark.parametrize("user", [False, True])


@pytest.fixture
def etc(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    for name in "systemctl", "systemd-sysusers", "loginctl", "pw-jack", "install", "setpriv":
        (tmp_path / "bin" / name).write_text(f'#!/bin/sh\necho {name} "$@" >> {tmp_path}/log\nexit $FAIL\n')
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "etc"))
    return tmp_path / "etc"


@both
def test_install_writes_units_that_systemd_accepts_and_starts_them(etc, user, tmp_path):
    program = tmp_path / "my venv/gamakam"
    program.parent.mkdir()
    program.symlink_to(GAMAKAM)
    Installer(user, False, etc).install(program)
    assert read_settings(etc / "gamakam/settings.toml") == Settings(keyboards=("*",), remember=True)
    assert "enable gamakam.service" in (log := (tmp_path / "log").read_text())
    assert ("enable-linger" in log, "--user" in log, "sysusers" not in log) == (user,) * 3

    units = sorted(etc.rglob("*.service"))
    assert len(units) == (1 if user else 2)
    assert f'"{program}" serve' in units[-1].read_text()
    assert "\nStateDirectory=gamakam\n" in units[-1].read_text()
    assert "=pw-jack -" not in units[-1].read_text()  # its options would bind the whole desktop
    for unit in units:  # systemd looks for a bare name on a path of its own
        unit.write_text(unit.read_text().replace("=pw-jack", f"={tmp_path}/bin/pw-jack"))
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "gamakam" not in done.stderr


def test_the_system_service_is_compiled_for_by_its_own_user_before_it_starts(etc, tmp_path):
    Installer(False, False, etc).install(GAMAKAM)
    log = (tmp_path / "log").read_text()
    assert re.search(r"setpriv --reuid=gamakam .*XDG_CACHE_HOME=/var/cache .*entries\n(.*\n)*.* restart", log)


@pytest.mark.compiles
def test_after_an_install_the_daemon_compiles_nothing(etc, tmp_path, monkeypatch, capfd, start_daemon):
    for entry in daemon_entries()[:-3]:  # enough is left to compile
        _ = entry.address
        shutil.copytree(path_of(entry).parent, tmp_path / "cache/gamakam" / entry.name)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    Installer(True, False, etc).install(GAMAKAM)
    assert "Compiled 3 of 3" in capfd.readouterr().err
    assert "Compil" not in start_daemon("--audio", "null").log


@both
def test_settings_outlast_another_install_and_an_uninstall(etc, user):
    installer = Installer(user, False, etc)
    installer.install(GAMAKAM)
    settings = list((etc / "gamakam").iterdir())
    for path in settings:
        path.write_text("mine")
    installer.install(GAMAKAM)
    installer.uninstall()
    installer.uninstall()
    assert [path.read_text() for path in settings] == ["mine"] * (1 if user else 2)
    assert not list(etc.rglob("*.service"))


def test_a_dry_run_only_prints(etc, tmp_path):
    done = gamakam("service", "install", "--user", "--dry-run")
    assert f"write {etc}/systemd/user/gamakam.service" in done.stdout
    assert not etc.exists()
    assert not (tmp_path / "log").exists()

    Installer(True, False).install(GAMAKAM)
    (tmp_path / "log").unlink()
    assert "remove" in gamakam("service", "uninstall", "--user", "--dry-run").stdout
    assert (etc / "systemd/user/gamakam.service").exists()
    assert not (tmp_path / "log").exists()


@both
@pytest.mark.parametrize("command", [installing.install, installing.uninstall])
def test_a_system_without_systemd_is_told_so(etc, user, command, tmp_path, monkeypatch):
    monkeypatch.delenv("SYSTEMD_OFFLINE", raising=False)
    monkeypatch.setattr(installing, "BOOTED", tmp_path / "absent")  # as in a container
    with pytest.raises(ValueError, match=r"needs systemd.*gamakam serve"):
        command(user, False)
    monkeypatch.setattr(installing, "BOOTED", tmp_path)
    installing.check_systemd()
    monkeypatch.setenv("PATH", "")  # as on a Mac
    with pytest.raises(ValueError, match="needs systemd"):
        command(user, False)
    assert not etc.exists()


def test_what_cannot_work_is_refused(etc, monkeypatch):
    check_reach(Path("/usr/bin/env"))
    with pytest.raises(ValueError, match=r"out of the reach.*/opt/gamakam"):
        check_reach(Path("/home/pi/gamakam/.venv/bin/gamakam"))
    with pytest.raises(ValueError, match="plainer path"):
        Installer(False, False, etc).install(Path("/opt/100%/gamakam"))
    monkeypatch.setenv("FAIL", "1")
    with pytest.raises(ValueError, match=r"systemd-sysusers.*failed"):
        Installer(False, False, etc).install(GAMAKAM)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ValueError, match="apt install jackd2"):
        Installer(False, False, etc).install(GAMAKAM)
    assert not etc.exists()
