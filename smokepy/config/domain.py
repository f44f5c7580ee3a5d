"""The `period` and `grid` sections."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from smokepy.config.base import CellSize, Crs, DateText, Files, Section, Text
from smokepy.core.errors import blaming
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.core.projections import LONLAT, on_model_sphere, parse_crs

_Count = Annotated[int, Field(gt=0)]


class PeriodSpec(Section):
    """UTC days (`2018-01-15`) or hours (`2018-01-15T06`), both ends included."""

    start: DateText
    """The first day or hour."""
    end: DateText
    """The last day or hour."""

    @property
    def hours(self) -> Period:
        return Period.between(self.start, self.end)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        Period.between(self.start, self.end)
        return self


class GridSpec(Section):
    """Give `crs` with `origin`, `cell` and `shape`; or `griddesc`; or `like`."""

    crs: Crs | None = None
    """An EPSG code, PROJ string or WKT. A Lambert, stereographic or Mercator PROJ string that names no Earth is
    put on the models' sphere."""
    origin: tuple[float, float] | None = None
    """The south-west corner."""
    cell: CellSize | None = None
    """Width and height of a cell, in the units of the CRS."""
    shape: tuple[_Count, _Count] | None = None
    """Columns and rows."""
    griddesc: Files | None = None
    """An I/O API GRIDDESC file."""
    like: Files | None = None
    """An I/O API, WRF or CF file whose grid is taken."""
    name: Annotated[Text, Field(pattern=r"^[ -~]{1,16}$")] | None = None
    """The grid to take from `griddesc`; otherwise the name written to I/O API files."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self.exactly_one("crs", "griddesc", "like")
        for key in ("origin", "cell", "shape"):
            if (getattr(self, key) is None) != (self.crs is None):
                raise ValueError(f"crs, origin, cell and shape go together; {'add' if self.crs else 'remove'} `{key}`")
        return self

    def grid(self) -> Grid:
        from smokepy.io.fields.field import read_grid_like
        from smokepy.io.fields.model_headers import read_griddesc

        if self.griddesc:
            return read_griddesc(self.griddesc.file(), self.name)
        if self.crs and self.origin and self.cell and self.shape:
            crs = LONLAT if parse_crs(self.crs).to_epsg() == 4326 else on_model_sphere(self.crs)
            with blaming(self.error):
                grid = Grid(crs, *self.origin, *self.cell, *self.shape)
                if not all(
                    np.isfinite(values).all() for values in grid.to_lonlat(grid.x_edges[[0, -1]], grid.y_edges[[0, -1]])
                ):
                    raise ValueError("the grid's corners are not on the Earth; check origin and cell")
        else:
            assert self.like is not None  # by validation
            grid = read_grid_like(self.like.files()[0])
        return replace(grid, name=self.name) if self.name else grid
