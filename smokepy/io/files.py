"""Writing files so that a crash leaves nothing that looks finished, and digests of content."""

import os
import secrets
import struct
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from smokepy.core.errors import InputError, short_path

PARTIAL_SUFFIX = ".partial"
_SIDECARS = {".shp": (".dbf", ".prj", ".shx", ".cpg"), ".tif": (".tfw", ".tif.aux.xml"), ".asc": (".prj",)}


@contextmanager
def written_atomically(path: Path) -> Iterator[Path]:
    """Yield a hidden temporary name; it becomes ``path`` only if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's refusal to read an input into an input error."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be read: {error.strerror or error}.", "Check that the file exists, is whole and is readable.", path
        ) from None


def file_digest(path: Path) -> str:
    """XXH128 of a file's content, as `xxh128sum` prints it. A shapefile's companions count as part of it."""
    if path.is_dir():
        return digest([file_digest(member) for member in sorted(path.iterdir())])
    companions = [path.with_suffix(suffix) for suffix in _SIDECARS.get(path.suffix.lower(), ())]
    with reading(path):
        digests = [_content_digest(file, file_stamp(file)) for file in [path, *filter(Path.is_file, companions)]]
    return digests[0] if len(digests) == 1 else digest(digests)


def file_stamp(path: Path) -> tuple[int, ...]:
    """Changes whenever the file does: no program can set the change time."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


@lru_cache(maxsize=4096)
def _content_digest(path: Path, stamp: tuple[int, ...]) -> str:
    state, buffer = xxhash.xxh3_128(), memoryview(bytearray(1 << 19))
    with path.open("rb", buffering=0) as file:
        while count := file.readinto(buffer):
            state.update(buffer[:count])
    return state.hexdigest()


def digest(*values: object) -> str:
    """A digest of the content of arrays, sparse matrices, dataclasses, containers and plain values."""
    state = xxhash.xxh3_128()
    _absorb(state, values)
    return state.hexdigest()


def _absorb(state: xxhash.xxh3_128, value: Any) -> None:
    if isinstance(value, np.ndarray) and value.dtype != object:
        state.update(f"<{value.dtype}{value.shape}>".encode())
        state.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
    elif hasattr(value, "indptr"):
        _absorb(state, (value.shape, value.indptr, value.indices, value.data))
    elif is_dataclass(value):
        _absorb(state, [getattr(value, field.name) for field in fields(value) if field.compare])
    elif isinstance(value, dict):
        _absorb(state, list(value.items()))
    elif isinstance(value, tuple) and value and set(map(type, value)) == {float}:  # thousands of time profiles
        state.update(struct.pack(f"<cq{len(value)}d", b"(", len(value), *value))
    elif isinstance(value, list | tuple | np.ndarray):
        state.update(f"[{len(value)}".encode())
        for item in value:
            _absorb(state, item)
    elif hasattr(value, "model_dump_json"):
        state.update(value.model_dump_json().encode())
    elif value is None or isinstance(value, str | bytes | int | float | np.generic | os.PathLike):
        state.update(f"{value!r};".encode())
    else:
        raise TypeError(f"cannot take the digest of a {type(value).__name__}")


def check_targets(paths: Iterable[Path], inputs: Iterable[Path], refusal: Callable[[Path, str], InputError]) -> None:
    """Refuse results that would replace an input, a folder or each other, or whose folder cannot be written.

    ``refusal`` makes the error for a path and a cause.
    """
    resolved = [(path, path.resolve()) for path in paths]
    read, folders, taken = {path.resolve() for path in inputs}, {real.parent: path for path, real in resolved}, set()
    for path, real in resolved:
        if real in read:
            raise refusal(path, f"{short_path(real)} is an input, which no result may replace.")
        if real in folders or real.is_dir():
            raise refusal(path, f"{short_path(real)} is a folder.")
        if real in taken:
            raise refusal(path, f"two files would both be named {short_path(real)}.")
        taken.add(real)
    for folder, path in folders.items():
        if not (existing := nearest_existing(folder)).is_dir():
            raise refusal(path, f"{short_path(existing)} is a file, but the results need a folder of that name.")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise refusal(path, f"the folder {short_path(existing)} is read-only.")


def nearest_existing(path: Path) -> Path:
    return next(each for each in [path, *path.parents] if os.path.exists(each))  # noqa: PTH110  (never raises)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for the turn of this process, among all that are aimed at one output."""
    from filelock import FileLock

    path.parent.mkdir(parents=True, exist_ok=True)
    if sys.platform != "win32":  # left to itself, filelock may wait for ever or go on without a lock
        import fcntl

        with tempfile.TemporaryFile(dir=path.parent) as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                cause = f"the file system has no locks ({error.strerror}), which keep two runs from one file."
                remedy = "Put `ledger` in a folder that has them, or have this one mounted with `flock`."
                raise InputError(cause, remedy, path.parent) from None
    with FileLock(path):
        yield
