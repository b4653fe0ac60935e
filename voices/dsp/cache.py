"""Keeps each entry's machine code in a file, so that a later start need not compile.

The key is a hash of the processor, the versions and all the source behind the entry. A file begins with a
hash of its key and the rest of itself, so one that is stale, foreign, cut short or damaged is never run.
"""

import hashlib
import logging
import os
import re
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path

import llvmlite
import numpy as np

from .compiler import Entry
from .processor import Code, processor

log = logging.getLogger(__name__)

KEPT_VERSIONS = 8
_SEAL_BYTES = 32
_RELATIVE_IMPORT = re.compile(r"\nfrom (\.[\w.]*) import (\([^)]*\)|.*)")
_PACKAGE = __name__.partition(".")[0]


def cache_root() -> Path:
    named = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(named or Path.home() / ".cache") / "gamakam"


def code_of(entry: Entry) -> Code:
    """From the cache, or else compiled in this process."""
    if code := read(entry):
        return code
    if is_ours(entry):
        announce_compiling()
    from .native.build import build

    code, is_lasting = build(entry)
    if is_lasting and is_ours(entry):
        _write(entry, code)
    return code


def is_ours(entry: Entry) -> bool:
    """Only this package's sources are watched, so an entry from elsewhere is never cached."""
    return entry.name.startswith(f"{_PACKAGE}.")


def path_of(entry: Entry) -> Path:
    return cache_root() / entry.name / f"{_key(entry.function.__module__).hex()[:16]}.code"


def read(entry: Entry) -> Code | None:
    if not is_ours(entry):
        return None
    try:
        whole = path_of(entry).read_bytes()
    except OSError:
        return None
    if whole[:_SEAL_BYTES] != _seal(entry, rest := whole[_SEAL_BYTES:]):
        return None
    names, _, machine_code = rest.partition(b"\n")
    symbol, *imports = names.decode().split()
    return Code(symbol, imports, machine_code)


def can_write(entry: Entry) -> bool:
    try:
        path_of(entry).parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path_of(entry).parent).close()
    except OSError as error:
        _warn_uncached(error.strerror)
        return False
    return True


def _write(entry: Entry, code: Code) -> None:
    path, rest = path_of(entry), f"{' '.join([code.symbol, *code.imports])}\n".encode() + code.machine_code
    draft = path.with_suffix(f".{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_seal(entry, rest) + rest)
        draft.replace(path)
    except OSError as error:
        _warn_uncached(error.strerror)
    with suppress(OSError):  # another process may be tidying too
        draft.unlink(missing_ok=True)
        # The new one is spared by name, since a Pi's clock may be behind the times of its files.
        others = [each for each in path.parent.iterdir() if each != path and each.is_file()]
        for old in sorted(others, key=os.path.getmtime)[: 1 - KEPT_VERSIONS]:
            old.unlink()


def _seal(entry: Entry, rest: bytes) -> bytes:
    return hashlib.sha256(_key(entry.function.__module__) + entry.name.encode() + rest).digest()


@cache
def _key(module: str) -> bytes:
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _source(name)[1]
    return hashlib.sha256(_tools() + b"".join(_source(name)[0] for name in sorted(found))).digest()


@cache
def _tools() -> bytes:
    """All else that decides the code. A card may move to another Pi, and a home may serve many machines."""
    facts = (
        sys.version,
        np.__version__,
        llvmlite.__version__,
        processor(),
        os.environ.get("NUMBA_BOUNDSCHECK"),
    )
    numba, here = find_spec("numba"), Path(__file__).parent
    files = [here / "processor.py", *sorted(here.glob("native/*.py"))]
    files += Path(numba.origin).parent.glob("_version.py") if numba and numba.origin else []
    return hashlib.sha256(repr(facts).encode() + b"".join(file.read_bytes() for file in files)).digest()


@cache
def _source(name: str) -> tuple[bytes, list[str]]:
    """The hash of a module's text, and the modules of ours that it imports."""
    module, candidates = sys.modules[name], []
    text = Path(str(module.__file__)).read_bytes()
    for relative, names in _RELATIVE_IMPORT.findall(f"\n{text.decode()}"):
        base = resolve_name(relative, module.__package__)
        candidates += [base, *(f"{base}.{word}" for word in re.findall(r"\w+", names))]
    imported = [each for each in candidates if getattr(sys.modules.get(each), "__file__", None)]
    return hashlib.sha256(text).digest(), imported


@cache
def announce_compiling() -> None:
    log.info("Compiling the engine for this machine. This happens once and takes a little while.")


@cache
def _warn_uncached(reason: str | None) -> None:
    log.warning("Cannot write to %s (%s), so every start compiles. Set XDG_CACHE_HOME.", cache_root(), reason)
