"""Where the values of a classic netCDF file lie, so that they can be read in place."""

import math
import mmap
import os
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from smokepy.core.arrays import AnyArray
from smokepy.core.errors import InputError
from smokepy.io.archives import StoredFile
from smokepy.io.files import file_stamp, reading

CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TYPES = dict(enumerate(["i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"], start=1))


@dataclass(frozen=True)
class Extent:
    """Of one variable, in bytes."""

    dtype: str
    shape: tuple[int, ...]
    offset: int
    strides: tuple[int, ...]

    @property
    def end(self) -> int:
        last = sum((size - 1) * stride for size, stride in zip(self.shape, self.strides, strict=True))
        return self.offset + last + np.dtype(self.dtype).itemsize if all(self.shape) else 0


def classic_layout(path: Path, member: str | None = None) -> Mapping[str, Extent] | None:
    """None for other formats. A file that was cut short is refused: the netCDF library would read zeros."""
    with reading(path):
        return _layout(StoredFile(path, member), file_stamp(path))


def mapped_variables(path: Path) -> dict[str, AnyArray] | None:
    """A classic file's variables as stored (big-endian, packed, unmasked), without a copy. None for other formats."""
    layout = classic_layout(path)
    if layout is None:
        return None
    with reading(path), path.open("rb") as file:
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return {
        name: np.ndarray(each.shape, each.dtype, memory, each.offset, each.strides)
        for name, each in layout.items()
        if each.end
    }


@lru_cache(maxsize=64)
def _layout(stored: StoredFile, stamp: tuple[int, ...]) -> dict[str, Extent] | None:
    path = stored.path
    with stored.binary() as file:
        size = os.fstat(file.fileno()).st_size
        signature = file.read(4)
        if signature not in CLASSIC_SIGNATURES:
            return None
        try:
            layout = _Header(file, signature[3], size).extents()
        except (struct.error, KeyError, IndexError):
            raise InputError("has a damaged netCDF header.", "Copy or download it again.", path) from None
    if any(each.end > size for each in layout.values()):
        raise InputError("is shorter than its header says.", "Copy or download it again.", path)
    return layout


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, file: BinaryIO, version: int, file_size: int) -> None:
        self._file, self._file_size = file, file_size
        self._count_code, self._offset_code = ">Q" if version == 5 else ">I", ">I" if version == 1 else ">Q"

    def _number(self, code: str = "") -> int:
        code = code or self._count_code
        return int(struct.unpack(code, self._file.read(struct.calcsize(code)))[0])

    def _bytes(self, each: int = 1) -> bytes:
        size = self._number() * each
        return self._file.read(min(_padded(size), self._file_size))[:size]

    def _items(self) -> range:
        self._number(">I")  # the kind of list
        return range(self._number())

    def _skip_attributes(self) -> None:
        for _ in self._items():
            self._bytes()
            self._bytes(np.dtype(_TYPES[self._number(">I")]).itemsize)

    def extents(self) -> dict[str, Extent]:
        records = self._number()
        lengths = [(self._bytes(), self._number())[1] for _ in self._items()]  # 0 marks the record dimension
        self._skip_attributes()
        variables, record_sizes = {}, []
        for _ in self._items():
            name = self._bytes().decode(errors="replace")
            shape = [lengths[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            dtype, _, offset = _TYPES[self._number(">I")], self._number(), self._number(self._offset_code)
            strides = [math.prod(shape[axis + 1 :]) * np.dtype(dtype).itemsize for axis in range(len(shape))]
            variables[name] = dtype, shape, offset, strides
            record_sizes += strides[:1] if shape[:1] == [0] else []
        record_size = record_sizes[0] if len(record_sizes) == 1 else sum(map(_padded, record_sizes))
        for _, shape, _, strides in variables.values():
            if shape[:1] == [0]:
                shape[0], strides[0] = records, record_size
        return {
            name: Extent(dtype, tuple(shape), offset, tuple(strides))
            for name, (dtype, shape, offset, strides) in variables.items()
        }
