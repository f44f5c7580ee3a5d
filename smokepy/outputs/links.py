"""The links with their annual emissions, as a GeoPackage and as a map."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from smokepy.core.arrays import FloatArray
from smokepy.outputs.sites import UrbanSites
from smokepy.plotting.maps import frame_map
from smokepy.spatial.segments import ENDS
from smokepy.speciation.mechanisms import mass_species

_FIELDS = ("name", "osm_id", "road_class", "snap", "width_m", "elevation_m", "length_m")


def link_table(sites: UrbanSites, annual_kg: pd.DataFrame) -> pd.DataFrame:
    """A row per link, numbered as in CityChem's files, with its ends and a column such as ``NOx_kg``."""
    amounts = annual_kg.iloc[sites.slices[1]].reset_index(drop=True)
    table = sites.links[[*_FIELDS, *ENDS]].join(amounts.rename(columns=amount_field))
    table.insert(0, "link", np.arange(1, len(table) + 1))
    return table


def amount_field(pollutant: str) -> str:
    return f"{mass_species(pollutant)}_kg"


def _ends(table: pd.DataFrame) -> FloatArray:
    return np.asarray(table[list(ENDS)], dtype=float).reshape(-1, 2, 2)


def write_geopackage(table: pd.DataFrame, crs: str, path: Path) -> None:
    import geopandas

    frame = geopandas.GeoDataFrame(table.drop(columns=list(ENDS)), geometry=shapely.linestrings(_ends(table)), crs=crs)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*extension")  # the name is a temporary one
        frame.to_file(path, "GPKG", layer="links", geometry_type="LineString", index=False)


def draw_links(table: pd.DataFrame, sites: UrbanSites, pollutant: str, year: int, path: Path) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    grid, figure = sites.grid, Figure(figsize=(9, 8), layout="compressed")
    axes = figure.add_subplot()
    table = table.assign(density=table[amount_field(pollutant)] / table["length_m"])
    table = table[table["density"] > 0].sort_values("density")
    if len(table):
        least, most = table["density"].quantile([0.01, 0.99])
        lines = LineCollection(
            list(_ends(table)), linewidths=table["width_m"].clip(6, 30) / 8, capstyle="round",
            cmap="plasma_r", norm=LogNorm(least / 1.1, most * 1.1),
        )  # fmt: skip
        lines.set_array(table["density"].to_numpy())
        axes.add_collection(lines)
        figure.colorbar(lines, ax=axes, shrink=0.7, extend="both", label="t per km and year")
    if len(sites.points):
        axes.plot(sites.points["x"], sites.points["y"], "k^", label="stacks")
        axes.legend()
    unit = "degrees" if grid.in_degrees else "m"
    axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    frame_map(axes, grid)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.set_title(f"{pollutant} on {len(table):,} links, {year}", parse_math=False)
    figure.savefig(path, dpi=130, format="png", bbox_inches="tight")
