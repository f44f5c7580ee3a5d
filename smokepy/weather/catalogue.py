"""Finding and scanning the weather files of a year."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from smokepy.config.weather import Role, WeatherSpec
from smokepy.core.errors import MissingInputError, Problems, collecting, note, suggestion
from smokepy.core.grid import Grid
from smokepy.io.files import file_stamp
from smokepy.io.paths import days_of
from smokepy.weather.products import Product, WeatherSeries
from smokepy.weather.registry import reader_for
from smokepy.weather.stations import COLUMN_NAMES
from smokepy.weather.variables import VARIABLES
from smokepy.weather.weather import Weather


class Catalogue:
    """Scans each file once, for as long as it stays the same."""

    def __init__(self, specs: Sequence[WeatherSpec], grid: Grid) -> None:
        self._specs, self._grid = specs, grid
        self._scans: dict[int, dict[Path, tuple[object, list[Product], list[str]]]] = {}

    def has(self, role: Role) -> bool:
        return any(role in spec.roles for spec in self._specs)

    def weather(self, role: Role, year: int) -> Weather:
        """The sources with a role, as far as they bear on a year. It has no variables if there is no such source."""
        sources = [(spec, self._series(spec, year)) for spec in self._specs if role in spec.roles]
        return Weather(sources, self._grid)

    def _series(self, spec: WeatherSpec, year: int) -> WeatherSeries:
        days = [date(year - 1, 12, 31), *days_of(year), date(year + 1, 1, 1)]
        paths = spec.path.files() if spec.path.span == "period" else spec.path.existing(days)
        if not paths:
            raise MissingInputError(
                f"no weather file for {year}.", "Check the path.", spec.path.folder / spec.path.text
            )
        known, scans, problems = self._scans.get(id(spec), {}), {}, Problems()
        for path in paths:
            with problems.caught():
                scans[path] = known[path] if path in known and known[path][0] == file_stamp(path) else _scan(path, spec)
        problems.raise_any()
        self._scans[id(spec)] = scans
        for _, _, notes in scans.values():
            for message in notes:
                note(message)
        series = WeatherSeries.of([product for _, products, _ in scans.values() for product in products])
        for ours, theirs in spec.variables.items():
            if ours not in VARIABLES and ours not in COLUMN_NAMES:
                raise spec.error(f'"{ours}" is not a weather variable.', suggestion(ours, VARIABLES), "variables")
            if ours in VARIABLES and ours not in series.fields:
                raise spec.error(f'no file has the variable "{theirs}".', "Check its name.", "variables")
        if not series.fields:
            reasons = next((notes for _, _, notes in scans.values() if notes), [])
            cause = " ".join(["the files hold no weather variable that smokepy can use.", *reasons[:2]])
            remedy = "Supply means or hourly values; name unusual variables under `variables`, as in {temperature: T2}."
            raise spec.error(cause, remedy, "path")
        return series


def _scan(path: Path, spec: WeatherSpec) -> tuple[object, list[Product], list[str]]:
    if path.name.upper().startswith(("GRIDDESC", "NAMELIST.")):  # MCIP and WRF leave them among their output
        return file_stamp(path), [], []
    with collecting() as notes:
        stamp, found = file_stamp(path), reader_for(path, spec).scan(path, spec)
    return stamp, found if isinstance(found, list) else [found], notes
