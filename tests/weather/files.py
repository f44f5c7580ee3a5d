"""Small weather files of every product."""

import netCDF4
import numpy as np

from smokepy.config.weather import WeatherSpec
from smokepy.core.grid import Grid
from smokepy.io.netcdf import ioapi_flags
from smokepy.weather.catalogue import Catalogue

GRID = Grid("EPSG:4326", 10, 50, 1, 1, 4, 2)
ALL, FIRST = np.arange(8), np.array([0])
CLASSIC = "NETCDF3_64BIT_OFFSET"


def hours(count, start="2018-07-01T00", step=1):
    return np.datetime64(start) + step * np.arange(count)


def days(count, start="2018-07-01"):
    return np.datetime64(start) + np.arange(count)


def point(lon, lat):
    return Grid("EPSG:4326", lon - 0.05, lat - 0.05, 0.1, 0.1, 1, 1)


def read(*paths, grid=GRID, year=2018, **keys):
    return Catalogue([WeatherSpec(path=path, **keys) for path in paths], grid).weather("plume", year)


def by_time(values, dimensions=3):
    return np.reshape(values, (-1, *[1] * (dimensions - 1)))


def write_netcdf(path, sizes, variables, attributes=(), layout="NETCDF4", unlimited=None):
    """Each variable is (dimensions, values, attributes); values broadcast, and floats are stored as float32."""
    with netCDF4.Dataset(path, "w", format=layout) as dataset:
        dataset.setncatts(dict(attributes))
        for name, size in sizes.items():
            dataset.createDimension(name, None if name == unlimited else size)
        for name, (dimensions, values, *more) in variables.items():
            values, dimensions = np.asarray(values), dimensions.split()
            kind = {"f": "f4", "i": "i4", "S": "S1"}[values.dtype.kind]
            variable = dataset.createVariable(name, kind, dimensions)
            variable.setncatts(more[0] if more else {})
            variable[...] = np.broadcast_to(values, [sizes[each] for each in dimensions])
    return path


def write_cf(path, times, lon=GRID.x, lat=GRID.y, levels=(), attributes=(), bounds=None, **variables):
    """Each variable is (unit, values) or (unit, values, attributes); t, u, v and q lie on the pressure levels."""
    sizes, since = {"valid_time": len(times), "latitude": len(lat), "longitude": len(lon)}, "minutes since 1970-01-01"
    content = {
        "valid_time": ("valid_time", times.astype("M8[m]").astype(int), {"units": since}),
        "latitude": ("latitude", np.array(lat, float), {"units": "degrees_north"}),
        "longitude": ("longitude", np.array(lon, float), {"units": "degrees_east"}),
    }
    if len(levels):
        sizes["pressure_level"] = len(levels)
        content["pressure_level"] = "pressure_level", np.array(levels, float), {"units": "hPa"}
    if bounds is not None:
        sizes["two"], content["valid_time"][2]["bounds"] = 2, "edges"
        content["edges"] = "valid_time two", np.transpose(bounds).astype("M8[m]").astype(int)
    for name, (unit, values, *more) in variables.items():
        dimensions = f"valid_time {'pressure_level' * (name in 'tuvq')} latitude longitude"
        content[name] = dimensions, np.asarray(values, float), {"units": unit} | (more[0] if more else {})
    return write_netcdf(path, sizes, content, attributes)


def write_ioapi(path, times, variables, *, dot=False, layers=1, layout=CLASSIC):
    """On `GRID`. Values broadcast to (time, layer, row, column)."""
    nx, ny, shift = 4 + dot, 2 + dot, 0.5 * dot
    header = {
        "FTYPE": 1, "TSTEP": 10000, "NCOLS": nx, "NROWS": ny, "GDTYP": 1, "P_ALP": 0.0, "P_BET": 0.0, "P_GAM": 0.0,
        "XCENT": 0.0, "YCENT": 0.0, "XORIG": 10 - shift, "YORIG": 50 - shift, "XCELL": 1.0, "YCELL": 1.0,
        "VGTYP": 7, "VGTOP": 5000.0, "VGLVLS": 1 - np.arange(layers + 1) / 8,
    }  # fmt: skip
    sizes = {"TSTEP": len(times), "DATE-TIME": 2, "VAR": len(variables), "LAY": layers, "ROW": ny, "COL": nx}
    content = {name: ("TSTEP LAY ROW COL", np.asarray(values, float)) for name, values in variables.items()}
    content["TFLAG"] = "TSTEP VAR DATE-TIME", ioapi_flags(times)[:, None]
    return write_netcdf(path, sizes, content, header, layout, "TSTEP")


def write_wrf(path, stamps, start="2018-07-01_00:00:00", layout=CLASSIC, sizes=(), attributes=(), **changes):
    """On `GRID`, 500 m above the sea, with layers up to 100 and 300 m. A change of None leaves a variable out."""
    degree = 6_370_000 * np.pi / 180
    header = {
        "MAP_PROJ": 6, "DX": degree, "DY": degree, "CEN_LON": 12.0, "CEN_LAT": 51.0, "TRUELAT1": 0.0, "TRUELAT2": 0.0,
        "STAND_LON": 0.0, "SIMULATION_START_DATE": start,
    } | dict(attributes)  # fmt: skip
    sizes = {
        "Time": len(stamps), "DateStrLen": 19, "west_east": 4, "south_north": 2, "west_east_stag": 5,
        "south_north_stag": 3, "bottom_top": 2, "bottom_top_stag": 3, "soil_layers_stag": 2,
    } | dict(sizes)  # fmt: skip
    flat, texts = "Time south_north west_east", [f"{np.datetime64(each, 's')}".replace("T", "_") for each in stamps]
    mass, faces, soil = (flat.replace(" ", f" {z} ", 1) for z in ("bottom_top", "bottom_top_stag", "soil_layers_stag"))
    surface = {
        "XLONG": GRID.x, "XLAT": GRID.y[:, None], "T2": 290.0, "U10": 3.0, "V10": 4.0, "PSFC": 95000.0, "HFX": 100.0,
        "UST": 0.4, "PBLH": 800.0, "RAINC": 0.0, "RAINNC": 0.0, "I_RAINC": 0, "I_RAINNC": 0, "ISLTYP": 6,
    }  # fmt: skip
    content = {name: (flat, values) for name, values in surface.items()} | {
        "Times": ("Time DateStrLen", np.array([list(text) for text in texts], "S1")),
        "ZNW": ("Time bottom_top_stag", [1, 0.75, 0.5]),
        "P_TOP": ("Time", 5000.0),
        "PH": (faces, by_time([0, 9.81 * 10, 9.81 * 20])),
        "PHB": (faces, by_time([500, 590, 780]) * 9.81),
        "P": (mass, 1000.0),
        "PB": (mass, by_time([99000.0, 89000.0])),
        "T": (mass, -10.0),
        "QVAPOR": (mass, 0.0),
        "U": (mass + "_stag", np.arange(sizes["west_east_stag"]) * 2.0 + 2),
        "V": (mass.replace("north", "north_stag"), np.array([[2.0], [6], [10]])),
        "SMOIS": (soil, by_time([0.2, 0.4])),
    }
    content |= {name: (content[name][0], values) for name, values in changes.items()}
    content = {name: each for name, each in content.items() if each[1] is not None}
    return write_netcdf(path, sizes, content, header, layout, "Time")


def write_grib(path, messages):
    """On `GRID`, north first. Each message is a mapping of ecCodes keys, with `values`."""
    import eccodes

    mesh = {
        "Ni": 4, "Nj": 2, "longitudeOfFirstGridPointInDegrees": 10.5, "longitudeOfLastGridPointInDegrees": 13.5,
        "latitudeOfFirstGridPointInDegrees": 51.5, "latitudeOfLastGridPointInDegrees": 50.5, "bitsPerValue": 24,
        "iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1, "dataDate": 20180701, "dataTime": 0,
    }  # fmt: skip
    with path.open("wb") as file:
        for keys in messages:
            handle = eccodes.codes_grib_new_from_samples(f"regular_ll_{'pl' if 'level' in keys else 'sfc'}_grib1")
            for key, value in (mesh | keys).items():
                if key != "values":
                    eccodes.codes_set(handle, key, value)
            eccodes.codes_set_values(handle, np.broadcast_to(keys["values"], (2, 4))[::-1].ravel().astype(float))
            eccodes.codes_write(handle, file)
            eccodes.codes_release(handle)
    return path
