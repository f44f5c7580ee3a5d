"""TREF and the TPRO files as time profiles."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from smokepy.config.smoke import SmokeSectorSpec, SmokeSpec
from smokepy.core.arrays import BoolArray, group_rows
from smokepy.core.errors import InputError, note, short_path, suggestion
from smokepy.core.inventory import Inventory
from smokepy.core.profiles import TimeProfile
from smokepy.core.rules import Assignment
from smokepy.io.delimited import Fields, read_fields
from smokepy.smoke.losses import Losses
from smokepy.smoke.regions import WEEKDAYS, Regions
from smokepy.smoke.xref import NO_ROW, REGION_KEYS, SCC_KEYS, CrossReference, crossed, facility

Weights = tuple[float, ...]

_SEARCHES = ("MONTHLY", "WEEKLY", "DAILY", *WEEKDAYS)
_TYPES = {name: (name,) for name in _SEARCHES} | {"WEEKDAY": WEEKDAYS[:5], "WEEKEND": WEEKDAYS[5:], "ALLDAY": WEEKDAYS}
_FILES = ("monthly", "weekly", "daily", *["hourly"] * 7)
_LENGTHS = {"monthly": 12, "weekly": 7, "daily": 31, "hourly": 24}
_FLAT = TimeProfile("flat")
_BY_POLLUTANT = [("pollutant",), ()]
_ORDER = [
    *crossed(_BY_POLLUTANT, [(*facility(depth), "scc") for depth in (4, 3, 2, 1)]),
    facility(2),
    facility(1),
    *crossed(_BY_POLLUTANT, SCC_KEYS),
    *crossed(REGION_KEYS, _BY_POLLUTANT),
]


class TimeProfiles:
    def __init__(self, spec: SmokeSpec, regions: Regions, year: int) -> None:
        self._spec, self._regions, self._year = spec, regions, year
        self._weights = {
            name: _read_profiles(pattern.file(year), length)
            for name, length in _LENGTHS.items()
            if (pattern := getattr(spec.tpro, name))
        }

    def assign(
        self, inventory: Inventory, needed: BoolArray, sector: SmokeSectorSpec, losses: Losses
    ) -> Assignment[TimeProfile]:
        """Only the ``needed`` rows must have profiles."""
        table = read_fields(sector.tref.file(self._year), range(1, 10))
        reference = CrossReference.of(table, self._regions, scc=1, region=2, plant=3, pollutant=7)
        types, ids = table.text(8, _profile_type), table.strings(9)
        without_scc = reference.names("pollutant") & ~reference.names("scc") & ~reference.names("plant")
        if without_scc.any():
            fate = "are skipped, as in SMOKE" if self._spec.compatible else "are used, although SMOKE skips them"
            line = table.line[np.argmax(without_scc)]
            note(f"{short_path(table.path)}, line {line}: rows with a pollutant but no SCC {fate}.")
        usable = ~(without_scc & self._spec.compatible)
        searches = [
            reference.row_by_key(
                ids, usable & types.isin([name for name in _TYPES if search in _TYPES[name]]), f"{search} profiles"
            )
            for search in _SEARCHES
        ]
        kind, winners = reference.match(inventory, _ORDER, searches, losses)
        excused = {"MONTHLY": inventory.month > 0, "WEEKLY": (winners[2] != NO_ROW)[kind]}
        for search, winner in zip(_SEARCHES, winners, strict=True):
            if search != "DAILY" and (winner == NO_ROW).any():
                unmatched = (winner == NO_ROW)[kind] & needed & ~excused.get(search, np.False_)
                reference.require(inventory, unmatched, f"a {search} profile")

        winners[:, np.bincount(kind[needed], minlength=winners.shape[1]) == 0] = NO_ROW
        combination, first = group_rows(list(winners + 1))
        rows = winners[:, first].T.tolist()
        found: dict[tuple[str, ...], TimeProfile] = {}
        profiles = []
        for chosen in rows:
            names = tuple("" if row == NO_ROW else ids[row] for row in chosen)
            if names not in found:
                found[names] = self._profile(names, chosen, table)
            profiles.append(found[names])
        return Assignment(combination[kind], profiles, [reference.origin(*chosen) for chosen in rows])

    def _profile(self, names: tuple[str, ...], rows: list[int], tref: Fields) -> TimeProfile:
        def weights(search: int, default: Weights, month: int = 0) -> Weights:
            name, file = names[search], _FILES[search]
            if rows[search] == NO_ROW:
                return default
            if file not in self._weights:
                raise tref.error(rows[search], f'"{name}" is a {file} profile.', f"Add `{file}` under `tpro`.")
            if (found := self._weights[file](name, month)) is None:
                cause = (
                    f'{getattr(self._spec.tpro, file)} has no profile "{name}"{f" for month {month}" * bool(month)}.'
                )
                raise tref.error(rows[search], cause, "Add it, or name another.")
            return found

        return TimeProfile(
            " ".join(filter(None, [*names[:3], *dict.fromkeys(names[3:])])) or "none needed",
            weights(0, _FLAT.months),
            weights(1, _FLAT.weekdays),
            tuple(weights(search, _FLAT.hours[0]) for search in range(3, 10)),
            "rates" if self._spec.compatible else "shares",
            tuple(weights(2, (), month) for month in range(1, 13)) if names[2] else None,
        )


def _profile_type(text: str) -> str:
    if text.upper() == "HOURLY":
        raise ValueError("HOURLY profiles of a whole year (TPRO_HOUR) are not supported; use DAILY and ALLDAY profiles")
    if text.upper() not in _TYPES:
        raise ValueError(f'"{text}" (field 8) is not a type of profile; {suggestion(text, _TYPES)}')
    return text.upper()


def _read_profiles(path: Path, length: int) -> Callable[[str, int], Weights | None]:
    """A look-up by id and month, which is 0 except in a file of daily profiles."""
    is_daily = length == _LENGTHS["daily"]
    first = 3 if is_daily else 2
    table = read_fields(path, range(1, first + length + 1))
    months = table.amounts(2, "the month").astype(int) if is_daily else np.zeros(len(table), dtype=int)
    columns = []
    for position, field in enumerate(range(first, first + length)):
        given = table.is_number(field) if is_daily and position >= 28 else np.ones(len(table), dtype=bool)
        columns.append(np.zeros(len(table)))  # a short month may leave its last days out
        columns[-1][given] = table.take(given).amounts(field, f"weight {position + 1} of {length}")
    if len(table) and table.is_number(first + length).all():
        raise InputError(f"its profiles have more than {length} weights.", "Check that it is the right file.", path)
    weights = np.column_stack(columns)
    rows: dict[tuple[str, int], int] = {}
    for row, key in enumerate(zip(table.strings(1), months.tolist(), strict=True)):
        if (other := rows.setdefault(key, row)) != row and (weights[other] != weights[row]).any():
            raise table.error(row, f'profile "{key[0]}" is already on line {table.line[other]}.', "Remove one of them.")

    @cache
    def find(name: str, month: int) -> Weights | None:
        if (row := rows.get((name, month))) is None:
            return None
        if not is_daily and not weights[row].any():
            raise table.error(row, f'all weights of profile "{name}" are zero.', "Give it a weight above zero.")
        return tuple(weights[row].tolist())

    return find
