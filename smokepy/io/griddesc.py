"""Grids from the I/O API's GRIDDESC files."""

import re
from pathlib import Path

from smokepy.core.errors import InputError, listing, suggestion
from smokepy.core.grid import Grid
from smokepy.core.projections import Projection
from smokepy.io.text import read_text


def read_griddesc(path: Path, name: str | None = None) -> Grid:
    """One grid of a GRIDDESC file. The name may be left out when the file holds a single grid."""
    projections, grids = _griddesc_sections(path)
    if name is None and len(grids) != 1:
        raise InputError(f"holds {len(grids)} grids.", f"Set grid.name to one of: {listing(grids, 30)}.", path)
    name = name or next(iter(grids))
    if name not in grids:
        raise InputError(f'has no grid "{name}".', suggestion(name, grids), path)
    line, (projection_name, *values) = grids[name]
    try:
        if projection_name not in projections:
            raise ValueError(f'its projection "{projection_name}" is not defined')
        gdtyp, *parameters = _fortran_numbers(projections[projection_name][1], 6)
        x0, y0, dx, dy, nx, ny = _fortran_numbers(values, 6)
        projection = Projection(int(gdtyp), *parameters)
        return Grid(projection.crs(), x0, y0, dx, dy, int(nx), int(ny), name, projection)
    except ValueError as error:
        raise InputError(
            f'grid "{name}": {error}.',
            "Write GDTYP P_ALP P_BET P_GAM XCENT YCENT, and for a grid 'PROJ' XORIG YORIG XCELL YCELL NCOLS NROWS.",
            path,
            f"line {line}",
        ) from None


def _griddesc_sections(path: Path) -> list[dict[str, tuple[int, list[str]]]]:
    sections: list[dict[str, tuple[int, list[str]]]] = [{}, {}]
    lines = [
        (number, [word.strip("'\"").strip() for word in words])
        for number, line in enumerate(read_text(path).splitlines()[1:], start=2)
        if (words := re.findall(r"""'[^']*'|"[^"]*"|[^\s,]+""", line.split("!")[0]))
    ]
    remaining = iter(lines)
    for section in sections:
        for number, (name, *_) in remaining:
            if not name:
                break
            section.setdefault(name, next(remaining, (number, [""])))
    return sections


def _fortran_numbers(words: list[str], count: int) -> list[float]:
    if len(words) < count:
        raise ValueError(f"{count} numbers are needed but there are {len(words)}")
    return [float(word.upper().replace("D", "E")) for word in words[:count]]
