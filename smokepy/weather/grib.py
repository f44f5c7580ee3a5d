"""GRIB editions 1 and 2, through ecCodes: ERA5, ERA5-Land and other products with ECMWF's short names."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from smokepy.config.weather import WeatherSpec
from smokepy.core.arrays import FloatArray, IntArray
from smokepy.core.errors import InputError, blaming, import_extra, note
from smokepy.core.projections import LONLAT
from smokepy.io.archives import StoredFile
from smokepy.weather import variables as vocabulary
from smokepy.weather.cf_layout import midnight_before
from smokepy.weather.fields import DAY_S, SECOND, Loader, Stored, translated_classes, usual_step_s
from smokepy.weather.products import Product, WeatherReader
from smokepy.weather.sites import Axes, Points, Sites

_HOUR = 3600 * SECOND


@dataclass(frozen=True)
class _Message:
    offset: int
    length: int
    base: np.datetime64
    start: np.datetime64
    end: np.datetime64
    pressure_pa: float  # 0 off pressure levels
    member: int
    mesh: str


@dataclass(frozen=True)
class _MessageLoader:
    member: str | None
    extents: IntArray  # (record, level, 2): offset and length
    layered: bool
    factors: FloatArray  # by record
    offset: float

    def __call__(self, path: Path, records: IntArray, sites: IntArray) -> FloatArray:
        codes = import_extra("eccodes", "grib")
        values = np.empty((len(records), self.extents.shape[1], len(sites)))
        with StoredFile(path, self.member).content() as content:
            for record, level in np.ndindex(values.shape[:2]):
                start, length = self.extents[records[record], level]
                try:
                    handle = codes.codes_new_from_message(content[start : start + length])
                    try:
                        codes.codes_set(handle, "missingValue", 1e30)  # the default, 9999, may be a real value
                        values[record, level] = codes.codes_get_values(handle)[sites]
                    finally:
                        codes.codes_release(handle)
                except codes.CodesInternalError as error:
                    raise InputError(f"is damaged ({error}).", "Copy or download it again.", path) from None
        values[values > 9e29] = np.nan
        values = values * self.factors[records, None, None] + self.offset
        return (values if self.layered else values[:, 0]).astype(np.float32)


def is_grib(source: StoredFile) -> bool:
    start = source.start(8)
    return start[:4] == b"GRIB" and start[7:] in (b"\x01", b"\x02")


def _handles(codes: Any, source: StoredFile) -> Iterator[Any]:
    with source.binary() as file:
        while (handle := codes.codes_grib_new_from_file(file)) is not None:
            try:
                yield handle
            finally:
                codes.codes_release(handle)


def _moment(date: int, clock: int) -> np.datetime64:
    day = f"{date:08d}"
    return np.datetime64(f"{day[:4]}-{day[4:6]}-{day[6:]}T{clock // 100:02d}:{clock % 100:02d}", "s")


def _message(codes: Any, handle: Any, level_type: str) -> _Message:
    def number(key: str) -> int:
        return int(codes.codes_get_long(handle, key))

    codes.codes_set(handle, "stepUnits", 1)  # hours
    base = _moment(number("dataDate"), number("dataTime"))
    return _Message(
        number("offset"),
        number("totalLength"),
        base,
        base + number("startStep") * _HOUR,
        _moment(number("validityDate"), number("validityTime")),
        number("level") * 100.0 if level_type == "isobaricInhPa" else 0.0,
        number("number") if codes.codes_is_defined(handle, "number") else 0,
        codes.codes_get(handle, "md5GridSection"),
    )


def _sites(codes: Any, handle: Any) -> Sites:
    lon, lat = (codes.codes_get_array(handle, key) for key in ("longitudes", "latitudes"))
    if codes.codes_get(handle, "gridType") in ("regular_ll", "regular_gg"):
        nx = codes.codes_get_long(handle, "Ni")
        if (lat[:nx] == lat[0]).all() and (lon.reshape(-1, nx) == lon[:nx]).all():
            return Axes(LONLAT, np.unwrap(lon[:nx], period=360).round(6), lat[::nx].round(6))
    return Points(lon, lat)


def scan_source(source: StoredFile, spec: WeatherSpec) -> Product:
    codes = import_extra("eccodes", "grib")
    known = vocabulary.SURFACE_NAMES | vocabulary.LEVEL_NAMES
    known |= {ours: [theirs.lower()] for ours, theirs in spec.variables.items() if ours in known}
    wanted = {theirs for each in known.values() for theirs in each}
    found: dict[tuple[str, bool], list[_Message]] = defaultdict(list)
    meshes, details = dict[str, Sites](), dict[str, tuple[str, str]]()
    try:
        for handle in _handles(codes, source):
            short, level_type = codes.codes_get(handle, "shortName").lower(), codes.codes_get(handle, "typeOfLevel")
            if short in wanted and level_type != "hybrid":
                message = _message(codes, handle, level_type)
                if message.mesh not in meshes:
                    meshes[message.mesh] = _sites(codes, handle)
                if short not in details:
                    details[short] = codes.codes_get(handle, "units"), codes.codes_get(handle, "stepType")
                if not 0 < message.pressure_pa < vocabulary.LOWEST_PRESSURE_PA:
                    found[short, message.pressure_pa > 0].append(message)
    except codes.CodesInternalError as error:
        raise InputError(f"is not whole GRIB ({error}).", "Copy or download it again.", source.path) from None
    fields = {}
    for name, shorts in known.items():
        layered = name in vocabulary.LEVEL_NAMES
        if short := next((short for short in shorts if (short, layered) in found), ""):
            with blaming(InputError, source.path, f"variable {short}"):
                fields[name] = _field(name, short, *details[short], found[short, layered], meshes, source, spec)
    return Product(fields)


def _field(
    name: str, short: str, unit: str, step_type: str, messages: list[_Message],
    meshes: dict[str, Sites], source: StoredFile, spec: WeatherSpec,
) -> Stored:  # fmt: skip
    if step_type in ("min", "max") and name != "field":
        raise ValueError("it is a minimum or maximum, not a mean; supply means or hourly values")
    if len({message.mesh for message in messages}) > 1:
        raise ValueError("it lies on several grids; put each grid into a file of its own")
    members = {message.member for message in messages}
    if len(members) > 1:
        note(f"{spec.path} holds {len(members)} ensemble members; number {min(members)} is used.")
    chosen = sorted((each for each in messages if each.member == min(members)), key=lambda each: each.base)
    latest = {(each.end, each.pressure_pa): each for each in chosen}  # the shortest forecast wins
    pressures = sorted({pressure for _, pressure in latest}, reverse=True)
    ends = [end for end in sorted({end for end, _ in latest}) if all((end, each) in latest for each in pressures)]
    if not ends:
        raise ValueError("no time has all its levels; request the same levels for every time")
    records = [[latest[end, pressure] for pressure in pressures] for end in ends]
    times, amount = np.array(ends), vocabulary.amount_factor(name, unit)
    factor, offset = vocabulary.to_si(name, unit) if amount is None else (amount, 0.0)
    factors = np.full(len(ends), -factor if short in vocabulary.DOWNWARD_FLUXES and name == "heat_flux" else factor)
    since = None
    if amount is not None or step_type == "avg" or short in vocabulary.ECMWF_HOURLY_MEANS:
        since = np.array([_since(record[0], amount is not None, spec) for record in records])
        factors *= (times - since) / SECOND if amount is None else 1
    elif name == "temperature" and usual_step_s(times) == DAY_S:
        note(f"{spec.path} has one {short} a day, which is taken as the day's mean.")
    extents = np.array([[(each.offset, each.length) for each in record] for record in records])
    loader: Loader = _MessageLoader(source.member, extents, pressures[0] > 0, factors, offset)
    if name == "soil_type" and short in vocabulary.SOIL_TYPES:
        loader = partial(translated_classes, loader, vocabulary.SOIL_TYPES[short])
    return Stored.of_file(
        name, meshes[chosen[0].mesh], times, source.path, loader,
        since=since, is_constant=name == "soil_type", pressures_pa=tuple(filter(None, pressures)),
    )  # fmt: skip


def _since(message: _Message, is_amount: bool, spec: WeatherSpec) -> np.datetime64:
    """ERA5's forecasts start at 06 and 18 UTC and sum single hours. ERA5-Land's start at 00 UTC and keep summing."""
    if is_amount and spec.accumulation == "daily":
        return np.datetime64(midnight_before(np.array([message.end]))[0])
    if is_amount and spec.accumulation is None and message.base == message.base.astype("M8[D]") < message.end:
        return message.base
    hourly = message.start == message.end or spec.accumulation == "hourly"
    return np.datetime64(message.end - _HOUR) if hourly else message.start


READER = WeatherReader(lambda path: is_grib(StoredFile(path)), lambda path, spec: scan_source(StoredFile(path), spec))
