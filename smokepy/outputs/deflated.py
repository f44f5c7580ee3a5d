"""Deflated netCDF-4 that stock libraries read.

The library lays the file out. The chunks are then deflated by ISA-L, several times faster than by zlib, and stored
as they are. One ready-made chunk serves all empty layers.
"""

import io
import math
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from isal import isal_zlib

from smokepy.core.arrays import FloatArray
from smokepy.outputs.schema import Schema, Variable, without_empty_top

_SMALL_CHUNK = 1 << 16  # values; layers and then hours are joined while a chunk stays about this small


class _PatientFile(io.FileIO):
    """Keeps a failed write from HDF5, which does not survive one, until we can raise it ourselves."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        pending = memoryview(content).cast("B")
        size = len(pending)
        try:
            while pending:
                pending = pending[super().write(pending) :]
        except OSError as error:
            self.failure = self.failure or error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def raise_failure(self) -> None:
        if self.failure:
            raise OSError(self.failure.errno, self.failure.strerror, str(self.name))


class DeflatedFile:
    def __init__(self, path: Path, schema: Schema, block_hours: int = 1) -> None:
        """Each `write` must start at a multiple of ``block_hours``, and be that long unless it is the last."""
        import h5py

        self._schema, self._block_hours = schema, block_hours
        self._streamed = {variable.name: variable for variable in schema.variables if variable.data is None}
        self._chunks = {name: self._chunk_shape(variable) for name, variable in self._streamed.items()}
        self._empty: dict[int, bytes] = {}
        try:
            self._define(path)
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(f"cannot write {path} ({error}). Is the disk full?") from None
        self._raw = _PatientFile(path, "r+")
        self._file = h5py.File(self._raw, "r+")
        self._datasets: dict[str, Any] = {}
        for name, variable in self._streamed.items():
            dataset = self._file[name if name not in schema.dimensions else f"_nc4_non_coord_{name}"]
            if dataset.shape != schema.shape(variable):
                dataset.resize(schema.shape(variable))
            self._datasets[name] = dataset.id

    def _chunk_shape(self, variable: Variable) -> tuple[int, ...]:
        """From the time axis on."""
        records, *rest = self._schema.shape(variable)[variable.dimensions.index(self._schema.time) :]
        if len(rest) > 2 and math.prod(rest) > _SMALL_CHUNK:
            return 1, 1, *rest[1:]
        joined = math.prod(rest) * self._block_hours <= 4 * _SMALL_CHUNK
        return min(self._block_hours, records) if joined else 1, *rest

    def _define(self, path: Path) -> None:
        schema = self._schema
        with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as dataset:
            dataset.set_fill_off()
            dataset.setncatts(schema.attributes)
            for name, size in schema.dimensions.items():
                dataset.createDimension(name, None if name == schema.time and schema.unlimited else size)
            for variable in schema.variables:
                options: dict[str, Any] = {}
                if variable.data is None:
                    chunk = self._chunks[variable.name]
                    chunk = (1,) * (len(variable.dimensions) - len(chunk)) + chunk
                    options = {"zlib": True, "complevel": 1, "shuffle": False, "chunksizes": chunk}
                created = dataset.createVariable(variable.name, variable.dtype, variable.dimensions, **options)
                created.set_auto_chartostring(False)
                created.setncatts(variable.attributes)
            for variable in schema.variables:
                if variable.data is not None:
                    dataset[variable.name][...] = variable.data

    def write(self, name: str, record: int, values: FloatArray, group: tuple[int, ...] = ()) -> None:
        variable, chunk = self._streamed[name], self._chunks[name]
        layers = self._schema.shape(variable)[len(group) + 1]
        for hour in range(0, len(values), chunk[0]):
            records = values[hour : hour + chunk[0]] if chunk[0] > 1 else without_empty_top(values[hour])[None]
            for layer in range(0, layers, chunk[1]):
                part = records[:, layer : layer + chunk[1]]
                offset = (*group, record + hour, layer) + (0,) * (len(chunk) - 2)
                self._datasets[name].write_direct_chunk(offset, self._deflated(part, chunk, variable.dtype))
        self._raw.raise_failure()

    def _deflated(self, part: FloatArray, chunk: tuple[int, ...], dtype: np.dtype[np.generic]) -> bytes:
        if not part.size:
            size = math.prod(chunk) * dtype.itemsize
            if size not in self._empty:
                self._empty[size] = isal_zlib.compress(bytes(size), 1)
            return self._empty[size]
        if part.shape != chunk:
            whole = np.zeros(chunk, dtype=dtype)
            whole[: part.shape[0], : part.shape[1]] = part
            return isal_zlib.compress(whole.data.cast("B"), 1)
        return isal_zlib.compress(np.ascontiguousarray(part, dtype=dtype).data.cast("B"), 1)

    def close(self) -> None:
        with self._raw:
            self._file.close()
        self._raw.raise_failure()
