"""The weather formats, in the order in which they are tried."""

from pathlib import Path

from smokepy.config.weather import WeatherSpec
from smokepy.core.errors import suggestion
from smokepy.weather import cf, cosmo, grib, mcip, stations, wrf
from smokepy.weather.archives import weather_members
from smokepy.weather.products import Product, WeatherReader


def _scan_archive(path: Path, spec: WeatherSpec) -> list[Product]:
    return [
        grib.scan_source(member, spec) if grib.is_grib(member) else cf.scan_source(member, spec)
        for member in weather_members(path)
    ]


READERS: dict[str, WeatherReader] = {
    "mcip": mcip.READER,
    "wrf": wrf.READER,
    "cosmo": cosmo.READER,
    "cf": cf.READER,
    "grib": grib.READER,
    "zip": WeatherReader(lambda path: bool(weather_members(path)), _scan_archive),
    "stations": stations.READER,
}


def reader_for(path: Path, spec: WeatherSpec) -> WeatherReader:
    if spec.format is None:
        return next(reader for reader in READERS.values() if reader.recognises(path))
    if spec.format not in READERS:
        raise spec.error(f'"{spec.format}" is not a weather format.', suggestion(spec.format, READERS), "format")
    return READERS[spec.format]
