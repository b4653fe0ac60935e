"""The project as a whole: its layers, its wheel and its cache."""

import ast
import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.util import resolve_name

import pytest

from support import ROOT

FOLDERS = "config", "daemon", "systemd", "voices"
SHIPPED = {
    p.relative_to(ROOT) for f in FOLDERS for p in (ROOT / f).rglob("*.*") if "__pycache__" not in p.parts
}
LAYERS = {
    "cli": 6,
    "io": 5,
    "control": 4,
    "learn": 4,
    "notation": 3,
    "music": 2,
    "engine": 2,
    "daemon": 1,
    "voices": 0,
    "config": 0,
}


def layer(module):
    return next(name for name in reversed(module.split(".")[1:3]) if name in LAYERS)


def imports():
    """Each module, with the full name of each thing that it imports from ours."""
    for path in (path for path in SHIPPED if path.suffix == ".py"):
        package = ".".join(["gamakam", *path.parent.parts])
        for node in ast.walk(ast.parse((ROOT / path).read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((f"{package}.{path.stem}", f"{base}.{alias.name}") for alias in node.names)


def test_imports_run_one_way():
    assert {path.parent.name for path in ROOT.glob("daemon/*/__init__.py")} <= set(LAYERS)
    pairs = list(imports())
    for module, imported in pairs:
        ours, theirs = layer(module), layer(imported)
        assert ours == theirs or LAYERS[theirs] < LAYERS[ours], (module, imported)
    assert len(pairs) > 100


def test_only_the_list_of_models_imports_a_model():
    models = {path.parent.name for path in ROOT.glob("voices/*/file.py")}
    assert len(models) >= 5
    for module, imported in imports():
        if module.startswith("gamakam.voices.") and (model := imported.split(".")[2]) in models:
            assert module.split(".")[2] in (model, "models"), (module, imported)


def test_playing_loads_no_fitter_and_none_of_their_libraries():
    program = """
import sys
import gamakam.daemon.cli.app, gamakam.daemon.cli.rendering, gamakam.daemon.io.service
from gamakam.daemon.control.player import Player, Settings
Player(Settings(), 48_000).sounds.prepare_all()
print(*sys.modules)
"""
    loaded = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True, text=True)
    unwanted = r"\b(?:scipy|numba|parselmouth|matplotlib|gamakam\S*\.(?:fit|learn))\b"
    assert "gamakam.voices.plucked.file" in loaded.stdout
    assert not re.findall(unwanted, loaded.stdout)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder)
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    return zipfile.ZipFile(next((source / "dist").glob("*.whl")))


def test_the_wheel_holds_every_module_and_all_the_data_under_one_name(wheel):
    assert {name for name in wheel.namelist() if ".dist-info" not in name} == {
        f"gamakam/{p}" for p in SHIPPED
    }


@pytest.mark.compiles
def test_the_cache_is_reused_until_any_file_behind_a_kernel_changes(wheel, tmp_path):
    wheel.extractall(tmp_path)
    program = """
import logging; logging.basicConfig(level="INFO")
from gamakam.voices.harmonic.file import *
from gamakam.voices.harmonic.kernel import *
from gamakam.daemon.storage import *
cue, wires = Cue.new(), Wires.new()
cue.onset, cue.pitch, cue.onset_pitch = True, 69, 69
cue.rate_hz, cue.hz, cue.velocity, cue.breath, cue.age_s = 48_000, 440, 1, 1, 1
patch = prepare(read_toml(SHIPPED / "instruments/venu.toml", HarmonicFile), 48_000)
render(cue, patch, State.new(), wires, 128)
print(wires.sound[100])
"""

    def run(cache=tmp_path / "cache"):
        env = os.environ | {"PYTHONPATH": str(tmp_path), "XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": ""}
        done = subprocess.run(
            [sys.executable, "-c", program], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return float(done.stdout), done.stderr

    sample, log = run()
    assert sample != 0
    assert "Compiling" in log
    assert run() == (sample, "")

    for file in (tmp_path / "cache").rglob("*.code"):
        file.write_bytes(file.read_bytes()[:40])
    assert run()[0] == sample
    assert "Cannot write" in run(cache=tmp_path / "gamakam/config/settings.toml")[1]

    assert run()[0] == sample
    waves = tmp_path / "gamakam/voices/dsp/waves.py"
    waves.write_text(waves.read_text().replace("return phase.turns +", "return 0.1 + phase.turns +"))
    assert run()[0] != sample
