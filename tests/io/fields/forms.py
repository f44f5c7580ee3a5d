"""One field of 4 x 3 cells and two records, in each form that people store it in."""

import gzip
import zipfile
from dataclasses import dataclass, field

import numpy as np
import pyproj
import xarray as xr

from tests.builders import write_raster

# No two cells are alike, so any shift, flip or transposition shows. The first record is a decoy.
TRUTH = np.arange(1.0, 13.0).reshape(3, 4)
RECORDS = np.stack([TRUTH[::-1, ::-1], TRUTH])

LONLAT = {"crs": "EPSG:4326", "origin": [-3, 50], "cell": 1, "shape": [4, 3]}
LAMBERT_CRS = "+proj=lcc +lat_1=45 +lat_2=55 +lat_0=50 +lon_0=10 +R=6370000"
LAMBERT = {"crs": LAMBERT_CRS, "origin": [200_000, 100_000], "cell": 50_000, "shape": [4, 3]}
LAMBERT_MAPPING = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [45.0, 55.0],
    "longitude_of_central_meridian": 10.0,
    "latitude_of_projection_origin": 50.0,
    "earth_radius": 6370000.0,
}
ROTATED_CRS = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +R=6371229"
ROTATED_MAPPING = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 40.0,
    "grid_north_pole_longitude": -170.0,
    "earth_radius": 6371229.0,
}
# On the British grid's central meridian, where its columns run north as those of the model's grid do.
BRITISH_MODEL_CRS = "+proj=lcc +lat_1=52 +lat_2=52 +lat_0=52 +lon_0=-2 +R=6370000"
BRITISH = {"crs": BRITISH_MODEL_CRS, "origin": [-200, -150], "cell": 100, "shape": [4, 3]}


@dataclass
class Form:
    change: object  # from the plain Dataset to this form's
    grid: dict = field(default_factory=lambda: LONLAT)  # the same cells, as a config states them
    write: object = None  # from that Dataset and a folder to the file
    is_static: bool = False
    refused: dict = field(default_factory=dict)  # by use: what the message must say


def plain(name, unit, edges):
    """``edges`` are the starts of the two records and the end of the second."""
    axes = {
        "time": ("time", edges[:2]),
        "lat": ("lat", [50.5, 51.5, 52.5], {"units": "degrees_north"}),
        "lon": ("lon", [-2.5, -1.5, -0.5, 0.5], {"units": "degrees_east"}),
    }
    return xr.Dataset({name: (("time", "lat", "lon"), RECORDS.copy(), {"units": unit})}, axes, {"end": str(edges[2])})


def name_of(data):
    return next(iter(data.data_vars))


def as_netcdf(data, folder, **options):
    data.to_netcdf(folder / "field.nc", **options)
    return folder / "field.nc"


def with_mapping(data, mapping, x, y, names=("x", "y"), **attributes):
    data = data.rename(lon=names[0], lat=names[1])
    data = data.assign_coords(
        {name: (name, np.array(at, float), attributes) for name, at in zip(names, (x, y), strict=True)}
    )
    data[name_of(data)].attrs["grid_mapping"] = "crs"
    return data.assign(crs=((), 0, mapping))


def lambert(data, metres=1, false_origin=0.0, unit="m"):
    x, y = (np.array(km) * 1000 / metres + false_origin for km in ([225, 275, 325, 375], [125, 175, 225]))
    mapping = LAMBERT_MAPPING | {"false_easting": false_origin, "false_northing": false_origin}
    return with_mapping(data, mapping, x, y, units=unit)


def false_origin_in_metres(data):
    data = lambert(data, 1000, 30.0, "km")
    data["crs"].attrs |= {"false_easting": 30_000.0, "false_northing": 30_000.0}
    return data


def with_times_as_text(data):
    """As WRF's tools write them, beside a bare index."""
    texts = data["time"].to_index().strftime("%Y-%m-%d_%H:%M:%S").to_numpy().astype("S19")
    return data.rename(time="Time").assign_coords(Time=[1, 2]).assign(Times=("Time", texts))


def british(data):
    x, y = pyproj.Transformer.from_crs(4326, 27700, always_xy=True).transform(-2, 52)
    mapping = {"crs_wkt": pyproj.CRS(27700).to_wkt()}
    return with_mapping(data, mapping, x + np.array([-150, -50, 50, 150]), y + np.array([-100, 0, 100]), units="m")


def with_2d_coordinates(data, crs="EPSG:4326"):
    x, y = ("lon", "lat") if "lon" in data.dims else ("x", "y")
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(data[x], data[y]))
    data = data.drop_vars([x, y]).rename({x: "i", y: "j"})
    return data.assign_coords(
        longitude=(("j", "i"), lon, {"units": "degrees_east"}), latitude=(("j", "i"), lat, {"units": "degrees_north"})
    )


def without_mapping(data):
    del data[name_of(data)].attrs["grid_mapping"]
    return data.drop_vars("crs")


def with_bounds(data, axis, lower, upper):
    data[axis].attrs["bounds"] = f"{axis}_bnds"
    return data.assign({f"{axis}_bnds": ((axis, "two"), np.column_stack([lower, upper]))})


def uneven(data):
    """The western column is stored as two of unequal width."""
    edges = np.array([-3, -2.8, -2, -1, 0, 1])
    data = data.isel(lon=[0, 0, 1, 2, 3]).assign_coords(lon=("lon", (edges[1:] + edges[:-1]) / 2, data["lon"].attrs))
    return with_bounds(data, "lon", edges[:-1], edges[1:])


def with_levels(data, levels, **attributes):
    """The values are on the last level."""
    stacked = xr.concat([data.copy(data={name_of(data): 0 * RECORDS}), data], "lev")
    return stacked.assign_coords(lev=("lev", levels, attributes)).transpose("time", ...)


def stamped_at_the_end(data):
    starts = data["time"].to_numpy()
    ends = np.append(starts[1:], np.datetime64(data.attrs["end"]))
    data = with_bounds(data.assign_coords(time=ends), "time", starts, ends)
    data[name_of(data)].attrs["cell_methods"] = "time: mean"
    data["time"].encoding["units"] = "hours since 2000-01-01"
    return data


def absolute_times(data):
    times = data["time"].to_index()
    days = times.strftime("%Y%m%d").astype(int) + times.hour / 24
    return data.assign_coords(time=("time", days, {"units": "day as %Y%m%d.%f"}))


def packed(data):
    data[name_of(data)].encoding = {"dtype": "i2", "scale_factor": 0.25, "add_offset": 100.0, "_FillValue": -1}
    return data


def gzipped(data, folder):
    (folder / "field.nc.gz").write_bytes(gzip.compress(as_netcdf(data, folder, format="NETCDF3_64BIT").read_bytes()))
    return folder / "field.nc.gz"


def zipped(data, folder):
    with zipfile.ZipFile(folder / "field.zip", "w") as archive:
        archive.write(as_netcdf(data, folder), "download/field.nc")
        archive.writestr("readme.txt", "How to cite.")
    return folder / "field.zip"


def geotiff(data, folder):
    return write_raster(folder / "field.tif", TRUTH, -3, 50, 1)


def ascii_grid(data, folder):
    rows = "\n".join(" ".join(map(str, row)) for row in TRUTH[::-1])
    (folder / "field.asc").write_text(f"ncols 4\nnrows 3\nxllcorner -3\nyllcorner 50\ncellsize 1\n{rows}\n")
    (folder / "field.prj").write_text(pyproj.CRS(4326).to_wkt("WKT1_ESRI"))
    return folder / "field.asc"


def cut_short(write):
    def written(data, folder):
        path = write(data, folder)
        path.write_bytes(path.read_bytes()[:-12])
        return path

    return written


def same(data):
    return data


USES = ("inventory", "surrogate", "weather", "concentration", "emission file")
WITHOUT_TIME = {"weather": "field", "emission file": "no hourly"}  # a guess at the hours would be silently wrong
DAMAGED = dict.fromkeys(USES, r"field\.")

FORMS = {
    "plain": Form(same),
    "stored as lon, lat": Form(lambda data: data.transpose("time", "lon", "lat")),
    "time last": Form(lambda data: data.transpose("lat", "lon", "time")),
    "from the north-east": Form(lambda data: data.isel(lat=slice(None, None, -1), lon=slice(None, None, -1))),
    "0 to 360": Form(lambda data: data.assign_coords(lon=data["lon"].copy(data=data["lon"] % 360))),
    "axes known by their units": Form(lambda data: data.rename(lon="a", lat="b")),
    "packed": Form(packed),
    "a grid mapping that nothing names": Form(lambda data: data.assign(rotated_pole=((), 0, ROTATED_MAPPING))),
    "its own of two grid mappings": Form(lambda data: lambert(data.assign(a_pole=((), 0, ROTATED_MAPPING))), LAMBERT),
    "rotated pole": Form(
        lambda data: with_mapping(
            data, ROTATED_MAPPING, [0.5, 1.5, 2.5, 3.5], [0.5, 1.5, 2.5], ("rlon", "rlat"), units="degrees"
        ),
        {"crs": ROTATED_CRS, "origin": [0, 0], "cell": 1, "shape": [4, 3]},
    ),
    "axes in kilometres": Form(lambda data: lambert(data, 1000, unit="kilometers"), LAMBERT),
    "a false origin in kilometres": Form(lambda data: lambert(data, 1000, 4000.0, "km"), LAMBERT),
    "axes in kilometres, a false origin in metres": Form(false_origin_in_metres, LAMBERT),
    "axes in no length": Form(
        lambda data: lambert(data, unit="furlong"), LAMBERT, refused=dict.fromkeys(USES, "furlong")
    ),
    "a national datum": Form(british, BRITISH),
    "2-D coordinates": Form(with_2d_coordinates),
    "2-D coordinates, transposed": Form(lambda data: with_2d_coordinates(data).transpose("time", "i", "j")),
    "2-D coordinates of a projection": Form(lambda data: with_2d_coordinates(lambert(data), LAMBERT_CRS), LAMBERT),
    "2-D coordinates of no known projection": Form(
        lambda data: without_mapping(with_2d_coordinates(lambert(data), LAMBERT_CRS)),
        LAMBERT,
        refused={use: "rows and columns" for use in USES if use != "weather"},  # which needs no cells
    ),
    "uneven axes": Form(uneven, refused={"emission file": "not evenly spaced"}),
    "bounds with gaps": Form(lambda data: with_bounds(data, "lon", data["lon"] - 0.25, data["lon"] + 0.25)),
    "bounds that miss the centres": Form(lambda data: with_bounds(data, "lon", data["lon"] + 1, data["lon"] + 2)),
    "positive down": Form(lambda data: with_levels(data, [1, 2], positive="down")),
    "positive up, from the top": Form(lambda data: with_levels(data, [500, 10], positive="up")),
    "time bounds": Form(stamped_at_the_end),
    "absolute times": Form(absolute_times),
    "times as text": Form(with_times_as_text),
    "static": Form(lambda data: data.isel(time=1, drop=True), is_static=True, refused=WITHOUT_TIME),
    "gzip": Form(same, write=gzipped),
    "zip": Form(same, write=zipped),
    "GeoTIFF": Form(same, write=geotiff, is_static=True, refused=WITHOUT_TIME),
    "ESRI ASCII": Form(same, write=ascii_grid, is_static=True, refused=WITHOUT_TIME),
    "netCDF-4 cut short": Form(same, write=cut_short(as_netcdf), refused=DAMAGED),
    "classic cut short": Form(
        same, write=cut_short(lambda *given: as_netcdf(*given, format="NETCDF3_CLASSIC")), refused=DAMAGED
    ),
    "gzip cut short": Form(same, write=cut_short(gzipped), refused=DAMAGED),
    "zip cut short": Form(same, write=cut_short(zipped), refused=DAMAGED),
    "GeoTIFF cut short": Form(same, write=cut_short(geotiff), is_static=True, refused=DAMAGED),
    "ESRI ASCII cut short": Form(same, write=cut_short(ascii_grid), is_static=True, refused=DAMAGED),
}
