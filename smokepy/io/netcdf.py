"""Opening other people's netCDF files."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from smokepy.core.arrays import AnyArray, TimeArray
from smokepy.core.errors import InputError
from smokepy.io.archives import StoredFile
from smokepy.io.files import file_stamp, reading
from smokepy.io.netcdf_layout import CLASSIC_SIGNATURES, classic_layout

NETCDF_LOCK = threading.RLock()  # the netCDF library is not safe for threads
NETCDF_SIGNATURES = (*CLASSIC_SIGNATURES, b"\x89HDF")
_READ_AHEAD = 1 << 16


def is_netcdf(path: Path) -> bool:
    with reading(path), path.open("rb") as file:
        return file.read(4) in NETCDF_SIGNATURES


@contextmanager
def open_netcdf(path: Path, *, masked: bool = True, member: str | None = None) -> Iterator[Any]:
    """A ``netCDF4.Dataset`` of a file, or of a member that is packed in it. One that was cut short is refused."""
    stored, memory = StoredFile(path, member), None
    if stored.start(4) not in NETCDF_SIGNATURES:
        raise InputError("is not a netCDF file.", "Check the path; unpack the file if it is an archive.", path)
    is_classic = classic_layout(path, member) is not None
    if member:
        content = stored.content()
        # From memory, the library reads a small classic file's header past the end.
        memory = content[:] + bytes(_READ_AHEAD) if is_classic and len(content) < 64 * _READ_AHEAD else content
    with reading(path):
        dataset = netCDF4.Dataset("unpacked" if member else path, memory=memory)
    with dataset:
        dataset.set_auto_mask(masked)
        try:
            yield dataset
        except RuntimeError as error:
            if not str(error).startswith("NetCDF"):
                raise
            raise InputError(f"is damaged ({error}).", "Copy or download it again.", path) from None


def unindexed(variables: Mapping[str, Any], attributes: Mapping[str, Any]) -> Any:
    """An xarray Dataset without indexes, which take longer to make than a small file takes to read."""
    import xarray as xr

    axes = xr.Coordinates({name: each for name, each in variables.items() if name in each.dims}, indexes={})
    return xr.Dataset({name: each for name, each in variables.items() if name not in axes}, axes, attributes)


def netcdf_names(path: Path) -> frozenset[str]:
    """The names of a file's variables, dimensions and global attributes; none if it is not netCDF."""
    return _names(path, file_stamp(path)) if is_netcdf(path) else frozenset()


@lru_cache(maxsize=4)  # readers ask in turn whether a file is theirs
def _names(path: Path, stamp: tuple[int, ...]) -> frozenset[str]:
    if classic_layout(path) is None:
        import h5py  # it opens a file of many variables much faster

        with reading(path), h5py.File(path, "r", locking=False) as file:
            return frozenset([*file, *file.attrs])
    with open_netcdf(path) as dataset:
        return frozenset([*dataset.variables, *dataset.dimensions, *dataset.ncattrs()])


def text_of(holder: Any, name: str) -> str:
    """An attribute of a file or a variable, as netCDF4 or xarray holds it; empty if it is missing."""
    if hasattr(type(holder), "ncattrs"):
        return str(holder.getncattr(name)).strip() if name in holder.ncattrs() else ""
    return str(holder.attrs.get(name, holder.encoding.get(name, ""))).strip()


def texts_of(variable: Any) -> list[str]:
    """A variable of strings, of characters or of numbers, as trimmed text."""
    values = np.asarray(variable[...])
    if values.dtype.kind == "S" and values.ndim == 2:
        values = np.array([b"".join(row) for row in values.tolist()])
    texts = [
        each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values.ravel().tolist()
    ]
    return [text.strip("\0 ").removesuffix(".0") for text in texts]


def filled(values: AnyArray, dtype: type[np.floating[Any]] = np.float64) -> AnyArray:
    """Masked values as NaN."""
    return np.asarray(np.ma.filled(values.astype(dtype, copy=False), np.nan))


def ioapi_times(flags: AnyArray) -> TimeArray:
    """Moments from pairs of YYYYDDD and HHMMSS along the last axis."""
    day, clock = flags[..., 0].astype(np.int64), flags[..., 1].astype(np.int64)
    seconds = (day % 1000 - 1) * 86400 + clock // 10000 * 3600 + clock // 100 % 100 * 60 + clock % 100
    return np.asarray((day // 1000 - 1970).astype("M8[Y]").astype("M8[s]") + seconds.astype("m8[s]"))


def ioapi_flags(times: TimeArray) -> AnyArray:
    """The reverse of `ioapi_times`."""
    years, days = times.astype("M8[Y]"), times.astype("M8[D]")
    seconds = (times - days).astype("m8[s]").astype(int)
    day = (years.astype(int) + 1970) * 1000 + (days - years).astype(int) + 1
    return np.stack([day, seconds // 3600 * 10000 + seconds // 60 % 60 * 100 + seconds % 60], axis=-1).astype(np.int32)
