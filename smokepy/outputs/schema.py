"""A netCDF file, described before it is written."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from smokepy.core.arrays import AnyArray, FloatArray

_WORTH_A_LOOK = 4096  # cells
Attributes = Mapping[str, object]  # text, or numpy numbers and arrays


@dataclass(frozen=True)
class Variable:
    """One without ``data`` is streamed. Its dimensions are any groups, then time, then layers, then the rest."""

    name: str
    dimensions: tuple[str, ...]
    attributes: Attributes = field(default_factory=dict)
    data: AnyArray | None = None
    streamed_as: type[np.generic] = np.float32

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return np.dtype(self.streamed_as) if self.data is None else self.data.dtype


@dataclass(frozen=True)
class Schema:
    dimensions: Mapping[str, int]
    time: str  # the dimension of the records
    variables: Sequence[Variable]
    attributes: Attributes
    unlimited: bool = True  # netCDF-3 always has it so

    def shape(self, variable: Variable) -> tuple[int, ...]:
        return tuple(self.dimensions[name] for name in variable.dimensions)


def without_empty_top(record: AnyArray) -> AnyArray:
    """A (layer, y, x) record up to its highest layer with a value. At night, plumes leave most layers empty."""
    if record.ndim < 3 or math.prod(record.shape[1:]) < _WORTH_A_LOOK:
        return record
    used = len(record)
    while used and record[used - 1].max() == 0 == record[used - 1].min():
        used -= 1
    return record[:used]


class Stream(Protocol):
    def write(self, name: str, record: int, values: FloatArray, group: tuple[int, ...] = ()) -> None:
        """Write records from ``record`` on. Layers that ``values`` lacks at the top are zero."""

    def close(self) -> None: ...
