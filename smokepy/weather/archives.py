"""A weather file on disk, or inside the zip archive in which the Climate Data Store delivers it."""

import mmap
import os
import shutil
import tempfile
import zipfile
import zlib
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from smokepy.core.errors import InputError
from smokepy.io.archives import MAX_UNPACKED_BYTES
from smokepy.io.files import file_stamp, reading
from smokepy.io.netcdf import open_netcdf

_SUFFIXES = (".nc", ".nc4", ".netcdf", ".grib", ".grb", ".grib2", ".grb2")


@dataclass(frozen=True)
class Source:
    path: Path
    member: str | None = None

    @property
    def name(self) -> str:
        return self.path.name if self.member is None else f"{self.path.name}/{self.member}"

    def binary(self) -> BinaryIO:
        """A real file, at its start. For a member its position is shared, so threads should use `content`."""
        with reading(self.path):
            if self.member is None:
                return self.path.open("rb")
            file = os.fdopen(os.dup(_unpacked(self, file_stamp(self.path)).fileno()), "rb")
            file.seek(0)
            return file

    def content(self) -> mmap.mmap:
        with self.binary() as file:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

    def netcdf(self) -> AbstractContextManager[Any]:
        return open_netcdf(self.path, content=None if self.member is None else self.content())


def is_zip(path: Path) -> bool:
    with reading(path), path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def weather_members(path: Path) -> list[Source]:
    """Empty for what is no archive, and for a workbook or a zipped table."""
    if not is_zip(path):
        return []
    try:
        with reading(path), zipfile.ZipFile(path) as archive:
            items = [(PurePosixPath(item.filename), item) for item in archive.infolist() if item.file_size]
    except zipfile.BadZipFile:
        raise InputError("is a damaged or incomplete archive.", "Copy or download it again.", path) from None
    members = [item for name, item in items if name.suffix.lower() in _SUFFIXES and not name.name.startswith(".")]
    if sum(item.file_size for item in members) > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB.", "Unpack it.", path)
    return [Source(path, item.filename) for item in members]


@lru_cache(maxsize=8)
def _unpacked(source: Source, stamp: tuple[int, ...]) -> BinaryIO:
    """A file without a name, which vanishes with the process however that ends."""
    assert source.member is not None
    file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        with zipfile.ZipFile(source.path) as archive, archive.open(source.member) as member:
            shutil.copyfileobj(member, file, 1 << 20)
    except (EOFError, KeyError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        file.close()
        raise InputError(f"cannot be unpacked ({error}).", "Copy or download it again.", source.path) from None
    file.flush()
    return file
