"""64-bit-offset netCDF-3, written directly.

The format is a header followed by big-endian arrays at known offsets (Unidata, "NetCDF File Format
Specifications"). Writing it ourselves spares the library's copying, and empty layers need not be written at all:
a hole in a file reads as zeros.
"""

import math
import struct
from pathlib import Path

import numpy as np

from smokepy.core.arrays import AnyArray, FloatArray
from smokepy.outputs.schema import Attributes, Schema, Variable, without_empty_top

_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_TYPE_CODES = {"i1": 1, "S1": 2, "i2": 3, "i4": 4, "f4": 5, "f8": 6}
_PIECE_BYTES = 1 << 18  # swapped and written while it is in the processor's cache


class ClassicFile:
    def __init__(self, path: Path, schema: Schema) -> None:
        self._schema = schema
        recorded = [variable for variable in schema.variables if self._is_recorded(variable)]
        fixed = [variable for variable in schema.variables if not self._is_recorded(variable)]
        self._offsets = dict.fromkeys((variable.name for variable in schema.variables), 0)
        self._types = {variable.name: variable.dtype.newbyteorder(">") for variable in schema.variables}
        end = len(self._header())
        for variable in fixed + recorded:
            self._offsets[variable.name] = end
            end += self._size(variable)
        self._record_size = sum(map(self._size, recorded))
        self._buffer = np.empty(_PIECE_BYTES, dtype=np.uint8)
        self._file = path.open("wb", buffering=0)
        try:
            self._put(0, np.frombuffer(self._header(), dtype=np.uint8), np.dtype(np.uint8))
            for variable in schema.variables:
                if variable.data is not None and self._is_recorded(variable):
                    self.write(variable.name, 0, variable.data)
                elif variable.data is not None:
                    self._put(self._offsets[variable.name], variable.data, self._types[variable.name])
            self._file.truncate(end + (schema.dimensions[schema.time] - 1) * self._record_size)
        except BaseException:
            self._file.close()
            raise

    def write(self, name: str, record: int, values: FloatArray, group: tuple[int, ...] = ()) -> None:
        for position in range(len(values)):
            offset = self._offsets[name] + (record + position) * self._record_size
            self._put(offset, without_empty_top(values[position]), self._types[name])

    def close(self) -> None:
        self._file.close()

    def _put(self, offset: int, values: AnyArray, dtype: np.dtype[np.generic]) -> None:
        flat, buffer = np.ravel(values), self._buffer.view(dtype)
        self._file.seek(offset)
        for first in range(0, flat.size, buffer.size):
            piece = buffer[: min(buffer.size, flat.size - first)]
            piece[:] = flat[first : first + buffer.size]
            pending = self._buffer[: piece.nbytes].data
            while pending:
                pending = pending[self._file.write(pending) :]

    def _is_recorded(self, variable: Variable) -> bool:
        return variable.dimensions[:1] == (self._schema.time,)

    def _size(self, variable: Variable) -> int:
        count = math.prod(self._schema.shape(variable)[self._is_recorded(variable) :])
        return -(-count * variable.dtype.itemsize // 4) * 4

    def _header(self) -> bytes:
        schema = self._schema
        names = list(schema.dimensions)
        dimensions = [
            _name(name) + _integers(0 if name == schema.time else size) for name, size in schema.dimensions.items()
        ]
        variables = [
            _name(variable.name)
            + _integers(len(variable.dimensions), *map(names.index, variable.dimensions))
            + _attributes(variable.attributes)
            + _integers(_TYPE_CODES[variable.dtype.str[1:]], self._size(variable))
            + struct.pack(">q", self._offsets[variable.name])
            for variable in schema.variables
        ]
        records = _integers(schema.dimensions[schema.time])
        lists = _list(_DIMENSIONS, dimensions) + _attributes(schema.attributes) + _list(_VARIABLES, variables)
        return b"CDF\x02" + records + lists


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _padded(content: bytes) -> bytes:
    return content + bytes(-len(content) % 4)


def _name(text: str) -> bytes:
    return _integers(len(text.encode())) + _padded(text.encode())


def _list(tag: int, items: list[bytes]) -> bytes:
    return _integers(tag if items else 0, len(items)) + b"".join(items)


def _attributes(attributes: Attributes) -> bytes:
    items = []
    for name, value in attributes.items():
        if isinstance(value, str):
            items.append(_name(name) + _integers(_TYPE_CODES["S1"]) + _name(value))
        else:
            array = np.atleast_1d(np.asarray(value))
            content = array.astype(array.dtype.newbyteorder(">")).tobytes()
            items.append(_name(name) + _integers(_TYPE_CODES[array.dtype.str[1:]], array.size) + _padded(content))
    return _list(_ATTRIBUTES, items)
