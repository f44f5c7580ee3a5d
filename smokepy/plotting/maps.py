"""The one drawer of maps."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from smokepy.core.arrays import AnyArray, FloatArray
from smokepy.core.grid import Grid
from smokepy.io.files import written_atomically
from smokepy.spatial.pieces import on_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage


def map_aspect(grid: Grid) -> float:
    """The length on paper of a unit of y, over that of a unit of x."""
    return 1 / max(float(np.cos(np.radians(grid.y.mean()))), 0.2) if grid.in_degrees else 1.0


def map_shape(grid: Grid) -> float:
    """Height over width."""
    return map_aspect(grid) * grid.ny * grid.dy / (grid.nx * grid.dx)


def border_lines(land: AnyArray, grid: Grid) -> list[FloatArray]:
    """The outlines of lon-lat polygons in the grid's coordinates, no finer than a picture shows."""
    shapes = shapely.simplify(on_grid(land, grid)[0], grid.nx * grid.dx / 2000) if len(land) else land
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shapes))]


def frame_map(axes: "Axes", grid: Grid, borders: Sequence[FloatArray] = ()) -> None:
    from matplotlib.collections import LineCollection

    axes.add_collection(LineCollection(borders, colors="0.25", linewidths=0.4), autolim=False)
    axes.set(xlim=grid.x_edges[[0, -1]], ylim=grid.y_edges[[0, -1]], aspect=map_aspect(grid))


def draw_map(
    axes: "Axes", grid: Grid, values: FloatArray, title: str = "", unit: str = "", borders: Sequence[FloatArray] = (),
    cells_per_value: int = 1, **style: Any,
) -> "AxesImage":  # fmt: skip
    """``values`` are (y, x) from the south-west. With a unit, there is a colour bar."""
    height, width = np.multiply(values.shape, cells_per_value)
    extent = (grid.x0, grid.x0 + width * grid.dx, grid.y0, grid.y0 + height * grid.dy)
    image = axes.imshow(values, origin="lower", extent=extent, interpolation="nearest", **style)
    frame_map(axes, grid, borders)
    axes.set(title=title, xticks=[], yticks=[])
    if unit:
        axes.figure.colorbar(image, ax=axes, label=unit, shrink=0.7)
    return image


def save_png(figure: "Figure", path: Path, dpi: int = 100) -> None:
    with written_atomically(path) as temporary:
        figure.savefig(temporary, format="png", dpi=dpi)


def literal(text: str) -> str:
    """A user's text, which matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")
