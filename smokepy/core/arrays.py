"""Array types, grouping rows by integer keys, and compiled loops."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
TimeArray = NDArray[np.datetime64]
AnyArray = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def group_rows(keys: Sequence[AnyArray]) -> tuple[IntArray, IntArray]:
    """Number the distinct combinations of non-negative integer keys in sorted order.

    Returns each row's group, and one row of each group.
    """
    combined, size = np.zeros(len(keys[0]), dtype=np.int64), 1
    for key in keys:
        width = int(key.max(initial=0)) + 1
        if size * width >= 1 << 62:
            combined, distinct = pd.factorize(combined, sort=True)
            size = len(distinct)
        if width > 1:
            combined = combined * width + key
        size *= width
    if size <= 4 * len(combined):
        present = np.zeros(size, dtype=bool)
        present[combined] = True
        group, count = (np.cumsum(present) - 1)[combined], int(present.sum())
    else:
        group, distinct = pd.factorize(combined, sort=True)
        count = len(distinct)
    first = np.empty(count, dtype=np.int64)
    first[group[::-1]] = np.arange(len(group))[::-1]
    return group, first


def codes_of(column: pd.Series | AnyArray) -> IntArray:
    """Non-negative integers that are equal where the column's values are."""
    is_coded = isinstance(column.dtype, pd.CategoricalDtype)
    codes = pd.Series(column).cat.codes.to_numpy() if is_coded else pd.factorize(column)[0]
    return np.asarray(codes, dtype=np.int64) + 1


def sum_by(group: IntArray, values: AnyArray, count: int = 0) -> FloatArray:
    """The sum of the values in each of at least ``count`` groups."""
    return np.asarray(np.bincount(group, values, count), dtype=float)


def expand_ranges(starts: IntArray, counts: IntArray) -> IntArray:
    """``start, start + 1, ...`` of each range, one after the other."""
    return np.asarray(np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts))


def stack_rows(matrices: Sequence[sparse.csr_array]) -> sparse.csr_array:
    return sparse.csr_array(sparse.vstack(matrices, format="csr"))


def batches(keys: list[IntArray], chosen: IntArray) -> list[IntArray]:
    """The chosen positions, split by their keys."""
    group, _ = group_rows([key[chosen] for key in keys])
    order = np.argsort(group.astype(np.min_scalar_type(group.max(initial=0))), kind="stable")
    return np.split(chosen[order], np.cumsum(np.bincount(group))[:-1]) if len(chosen) else []


def compiled(function: _Function) -> _Function:
    """Compile with numba, cached on disk. No fast-math: values must not depend on how work is cut up."""
    import numba

    loop = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # with no folder to write to, as in a read-only container, each run compiles anew
        loop.enable_caching()
    return cast(_Function, loop)


def inlined(function: _Function) -> _Function:
    """For the small steps of a `compiled` loop. They allocate nothing, so their arrays need no reference counts."""
    import numba

    return cast(_Function, numba.njit(error_model="numpy", forceinline=True, _nrt=False)(function))
