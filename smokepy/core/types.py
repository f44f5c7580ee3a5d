"""Array type names."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
TimeArray = NDArray[np.datetime64]
AnyArray = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])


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
