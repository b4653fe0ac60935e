"""`gamakam service`: sets the daemon up under systemd, for the whole system or for one user."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..storage import SHIPPED, drafted, user_folder

TEMPLATES = SHIPPED.resolve().with_name("systemd")
USUAL_PROGRAM = "/opt/gamakam/bin/gamakam"  # as the templates have it
BOOTED = Path("/run/systemd/system")  # it is there if systemd runs the machine
CACHES = "/var/cache"  # the units' %C
ENTRIES = "gamakam.daemon.io.entries"
HIDDEN = "/home", "/root", "/run/user", "/tmp", "/var/tmp"  # by ProtectHome and PrivateTmp


def check_reach(*paths: Path) -> None:
    """The system service must be able to read all of these."""
    for path in map(Path.resolve, paths):
        closed = (folder for folder in (path, *path.parents) if not folder.stat().st_mode & 0o001)
        if any(map(path.is_relative_to, HIDDEN)) or any(closed):
            raise ValueError(
                f"{path} is out of the reach of the service's own user. Add --user, or install it in"
                " /opt/gamakam, as docs/raspberry-pi.md shows"
            )


def check_systemd() -> None:
    """An image that is being built has no systemd running yet, and says so with SYSTEMD_OFFLINE."""
    if not (shutil.which("systemctl") and (BOOTED.is_dir() or os.environ.get("SYSTEMD_OFFLINE") == "1")):
        raise ValueError(
            "the service needs systemd, which does not run this system. Have the system's own"
            " service manager start `gamakam serve`"
        )


def _first_settings() -> str:
    """The defaults with their explanations, but for an appliance, which plays whatever is plugged in and
    may lose its power at any moment.
    """
    keys = (SHIPPED / "settings.toml").read_text().replace("keyboards = []   ", 'keyboards = ["*"]')
    keys = keys.replace("remember = false", "remember = true ")
    return "# After a change, reload the service gamakam with systemctl." + keys[keys.index("\nversion") :]


@dataclass(frozen=True)
class Installer:
    """It prints each step, and takes it unless this is a dry run."""

    user: bool
    dry_run: bool
    etc: Path = Path("/etc")

    def install(self, program: Path) -> None:
        if not re.fullmatch(r"[\w ./+@~-]+", str(program)):
            raise ValueError(f"a unit cannot name {str(program)!r}; install gamakam under a plainer path")
        server, package = ("pw-jack", "pipewire-jack") if self.user else ("jackd", "jackd2")
        if not (self.dry_run or shutil.which(server)):
            raise ValueError(f"the service needs {server}: sudo apt install {package}")
        if not self.user:
            self._run("systemd-sysusers", "--inline", 'u gamakam - "gamakam synthesizer"')
        for path, template in self._units.items():
            self._write(path, template.read_text().replace(USUAL_PROGRAM, f'"{program}"'))
        self._offer(self._folder / "settings.toml", _first_settings())
        if not self.user:
            self._offer(self._folder / "jack.env", (TEMPLATES / "jack.env").read_text())
        self._compile()
        self._systemctl("daemon-reload")
        self._systemctl("enable", "gamakam.service")
        self._systemctl("restart", "--no-block", "gamakam.service")
        if self.user:
            # Or it would start at login, and stop at logout. Under su, loginctl cannot tell who asks.
            self._run("loginctl", "enable-linger", str(os.getuid()))
            print("For real-time priority with no login: sudo adduser $USER pipewire, and reboot.")
        print(f"Follow the service with: journalctl {'--user ' * self.user}-fu gamakam")

    def uninstall(self) -> None:
        if not (installed := [path for path in self._units if path.exists()]):
            print("The service is not installed.")
            return
        self._systemctl("disable", "--now", *(path.name for path in installed))
        for path in installed:
            print(f"remove {path}")
            if not self.dry_run:
                with _explained(path):
                    path.unlink()
        self._systemctl("daemon-reload")
        print(f"keep {self._folder}")

    def _compile(self) -> None:
        """As the service's user and into its cache, so that no boot has to."""
        command = [sys.executable, "-P", "-m", ENTRIES]
        if self.user:
            self._run("env", "-u", "NUMBA_CACHE_DIR", *command)
        else:
            self._run("install", "-d", "-o", "gamakam", "-g", "gamakam", f"{CACHES}/gamakam")
            owner = "setpriv", "--reuid=gamakam", "--regid=gamakam", "--clear-groups"
            self._run(*owner, "env", "-C", "/", "-u", "NUMBA_CACHE_DIR", f"XDG_CACHE_HOME={CACHES}", *command)

    @property
    def _folder(self) -> Path:
        return user_folder() if self.user else self.etc / "gamakam"

    @property
    def _units(self) -> dict[Path, Path]:
        """Where each goes, and its template."""
        folder = self._folder.with_name("systemd")
        if self.user:
            return {folder / "user/gamakam.service": TEMPLATES / "gamakam-user.service"}
        return {folder / "system" / n: TEMPLATES / n for n in ("gamakam.service", "gamakam-jack.service")}

    def _offer(self, path: Path, text: str) -> None:
        if os.path.lexists(path):
            print(f"keep {path}")
        else:
            self._write(path, text)

    def _write(self, path: Path, text: str) -> None:
        print(f"write {path}")
        if not self.dry_run:
            with _explained(path):
                path.parent.mkdir(parents=True, exist_ok=True)
            with drafted(path) as draft:
                draft.write_text(text)

    def _systemctl(self, *args: str) -> None:
        self._run("systemctl", *["--user"] * self.user, *args)

    def _run(self, *command: str) -> None:
        print(f"run {shlex.join(command)}", flush=True)
        if not self.dry_run:
            with _explained(command[0]):
                if subprocess.run(command).returncode:
                    raise ValueError(f"`{shlex.join(command)}` failed")


@contextmanager
def _explained(place: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(f"{place}: {error.strerror}") from None


def _installer(user: bool, dry_run: bool) -> Installer:
    if not dry_run:
        check_systemd()
    if not dry_run and user == (os.geteuid() == 0):
        raise ValueError("run --user without sudo" if user else "run this with sudo, or add --user")
    if not user:
        os.umask(0o022)  # the service's user reads what is written
    return Installer(user, dry_run)


def install(user: bool, dry_run: bool) -> None:
    installer, program = _installer(user, dry_run), Path(sys.argv[0]).resolve()
    if not user:
        check_reach(program, Path(sys.executable), SHIPPED)
    installer.install(program)


def uninstall(user: bool, dry_run: bool) -> None:
    _installer(user, dry_run).uninstall()
