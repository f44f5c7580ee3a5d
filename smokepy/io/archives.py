"""The content of a file that may be packed with gzip or zip."""

import gzip
import zipfile
import zlib
from pathlib import Path
from typing import IO

from smokepy.core.errors import InputError, listing
from smokepy.io.files import reading

MAX_UNPACKED_BYTES = 4 << 30


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """The content, or its first ``most`` bytes, unpacked if the file is gzip or a zip of one file."""
    with reading(path), path.open("rb") as file:
        start = file.read(4)
        file.seek(0)
        try:
            if start[:2] == b"\x1f\x8b":
                with gzip.open(file) as unpacked:
                    return _limited(unpacked, path, most)
            if start == b"PK\x03\x04":
                with zipfile.ZipFile(file) as archive, archive.open(_only_member(archive, path)) as member:
                    return _limited(member, path, most)
        except (EOFError, zlib.error, zipfile.BadZipFile, gzip.BadGzipFile, RuntimeError) as error:
            raise InputError(f"the archive cannot be unpacked ({error}).", "Download it again.", path) from None
        return file.read(most or -1)


def _only_member(archive: zipfile.ZipFile, path: Path) -> zipfile.ZipInfo:
    members = [item for item in archive.infolist() if not item.is_dir() and not item.filename.startswith("__MACOSX")]
    if len(members) != 1:
        names = listing(item.filename for item in members)
        raise InputError(f"the archive holds {len(members)} files ({names}).", "Unpack it and name the files.", path)
    if members[0].file_size > MAX_UNPACKED_BYTES:
        raise too_large_unpacked(path)
    return members[0]


def _limited(stream: IO[bytes] | gzip.GzipFile, path: Path, most: int | None) -> bytes:
    if most:
        return stream.read(most)
    size = 0
    while piece := stream.read(1 << 24):  # measured first, so that a bomb never fills the memory
        size += len(piece)
        if size > MAX_UNPACKED_BYTES:
            raise too_large_unpacked(path)
    stream.seek(0)
    return stream.read()


def too_large_unpacked(path: Path) -> InputError:
    return InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB.", "Split the file.", path)
