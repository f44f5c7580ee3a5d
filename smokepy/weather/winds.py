"""Winds towards true east and north, from those along a grid's axes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from smokepy.core.arrays import FloatArray, IntArray
from smokepy.core.projections import LONLAT, transform
from smokepy.weather.fields import Loader, Stored
from smokepy.weather.sites import Axes


def _turned(
    u_loader: Loader, v_loader: Loader, axes: Axes, northward: bool, path: Path, records: IntArray, sites: IntArray
) -> FloatArray:
    rows, columns = np.divmod(sites, len(axes.x))
    x, y = axes.x[columns], axes.y[rows]
    lon, lat = transform(axes.crs, LONLAT, x, y)
    lon_up, lat_up = transform(axes.crs, LONLAT, x, y + 1e-4 * (np.ptp(axes.y) / len(axes.y) or 1))
    bearing = np.arctan2(((lon_up - lon + 180) % 360 - 180) * np.cos(np.radians(lat)), lat_up - lat)  # of +y
    sine, cosine = np.sin(bearing), np.cos(bearing)
    u, v = u_loader(path, records, sites), v_loader(path, records, sites)
    return np.asarray(v * cosine - u * sine if northward else u * cosine + v * sine, dtype=np.float32)


def true_winds(fields: Mapping[str, Stored]) -> dict[str, Stored]:
    """The two 10 m components of one file, turned."""
    u, v = fields["u_wind"], fields["v_wind"]
    assert isinstance(u.sites, Axes)
    turned = partial(_turned, u.loaders[0], v.loaders[0], u.sites)
    return {field.name: replace(field, loaders=[partial(turned, field is v)]) for field in (u, v)}
