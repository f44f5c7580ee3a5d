"""Reading a part of a variable, and turning what is stored into numbers: packing and marks for missing data."""

from collections.abc import Mapping
from typing import Any

import netCDF4
import numpy as np

from smokepy.core.arrays import AnyArray, BoolArray, FloatArray, IntArray

Index = int | slice | IntArray
_UNWRITTEN_BELOW = -9e36  # the I/O API's BADVAL3


def read_stored(variable: Any, at: Mapping[str | None, Index]) -> AnyArray:
    """With an axis for each key of ``at`` that is no single position, in that order.

    An axis that the variable lacks has length 1. Of a dimension that is not named, the first position is taken.
    """
    kept = [name for name, index in at.items() if not isinstance(index, int | np.integer)]
    stored = np.asarray(variable[tuple(at.get(name, 0) for name in variable.dims)].values)
    order = [name for name in variable.dims if name in kept] + [name for name in kept if name not in variable.dims]
    stored = stored.reshape(stored.shape + (1,) * (len(order) - stored.ndim))
    return stored.transpose([order.index(name) for name in kept])


def _extremes(values: AnyArray) -> tuple[Any, Any]:
    """A lower bound and the maximum, in one pass for the usual block, which masking would take many over.

    As unsigned integers, floats from zero up keep their order, and negative ones and NaN come after them.
    """
    if values.dtype == np.float32 and 0 < (most := values.view(np.uint32).max().view(np.float32)) < np.inf:
        return np.float32(0), most
    return values.min(), values.max()


def unpacked(variable: Any, stored: AnyArray) -> tuple[AnyArray, BoolArray | None, FloatArray]:
    """The values, in their own type unless they are scaled; where they are missing, if anywhere; and their range."""
    attributes = variable.attrs
    scale, offset = (
        np.ravel(attributes.get(name, usual))[0] for name, usual in (("scale_factor", 1), ("add_offset", 0))
    )
    marks = _stated(attributes, stored.dtype, "_FillValue", "missing_value")
    if "_FillValue" not in attributes and stored.itemsize > 1:
        marks = np.append(marks, np.array(netCDF4.default_fillvals.get(stored.dtype.str[1:], []), stored.dtype))
    limits = _stated(attributes, stored.dtype, "valid_range")
    low = max([*limits[:1], *_stated(attributes, stored.dtype, "valid_min"), _UNWRITTEN_BELOW])
    high = min([*limits[1:], *_stated(attributes, stored.dtype, "valid_max"), np.inf])
    if str(attributes.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        stored, marks = (each.astype(f"u{stored.itemsize}") for each in (stored, marks))
        low, high = 0, np.inf
    least, most = (0, 0) if not stored.size else (stored.min(), stored.max()) if offset else _extremes(stored)
    # A huge mark is often written rounded.
    slack = 1e-5 * np.where(np.isfinite(marks) & (np.abs(marks) > 1e12), np.abs(marks.astype(float)), 0)
    met, missing = ~((marks + slack < least) | (marks - slack > most) | np.isnan(marks)), None
    if not (is_valid := low <= least <= most <= high) or met.any():
        missing = np.zeros(stored.shape, bool) if is_valid else ~((stored >= low) & (stored <= high))
        for mark, near in zip(marks[met], slack[met], strict=True):
            missing |= (stored >= mark - near) & (stored <= mark + near) if near else stored == mark
        least, most = np.nan, np.nan
    values = stored if (scale, offset) == (1, 0) else stored * np.asarray(scale, np.result_type(scale, "f4")) + offset
    return values, missing, np.array([least, most], dtype=float) * scale + offset


def _stated(attributes: Mapping[str, Any], dtype: np.dtype[Any], *names: str) -> AnyArray:
    """Numbers in the variable's own type. Beside packed values, a range in floats is of the unpacked ones."""
    found = [np.ravel(attributes[name]) for name in names if name in attributes]
    is_packed = dtype.kind != "f" and "scale_factor" in attributes and names[0].startswith("valid")
    found = [each for each in found if each.dtype.kind in ("iu" if is_packed else "iuf")]
    with np.errstate(all="ignore"):
        kept = [each.astype(dtype)[(each.astype(dtype) == each) | (dtype.kind == "f")] for each in found]
    return np.concatenate([np.zeros(0, dtype), *kept])


def numbers_of(variable: Any, stored: AnyArray | None = None, dtype: type[np.floating[Any]] = np.float64) -> FloatArray:
    """Of the whole variable, or of what was read from it, with NaN for missing values."""
    values, missing, _ = unpacked(variable, np.asarray(variable.values) if stored is None else stored)
    values = values.astype(dtype, copy=False)
    return values if missing is None else np.where(missing, np.nan, values)
