"""SMOKE's cross-references: the first kind of key that has a row for a source wins.

Each kind of key is one join between the table and the distinct sources, so the work is linear in both.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from smokepy.core.arrays import BoolArray, IntArray, codes_of, group_rows
from smokepy.core.errors import InputError, listing, note, short_path
from smokepy.core.inventory import Inventory
from smokepy.inventories.ff10 import FACILITY_COLUMNS, scc_code
from smokepy.io.delimited import Fields, renamed
from smokepy.smoke.losses import Losses, name_sources
from smokepy.smoke.regions import Regions

Key = tuple[str, ...]  # what a row must name, and nothing else

NO_ROW = -1
REGION_KEYS: tuple[Key, ...] = (("county",), ("state",), ())


def crossed(*choices: Iterable[Key]) -> list[Key]:
    """Every combination, the first choice varying slowest."""
    keys: list[Key] = [()]
    for choice in map(list, choices):
        keys = [key + more for key in keys for more in choice]
    return keys


def facility(depth: int) -> Key:
    """County and facility, and then as many of unit, release point and process as make ``depth``."""
    return ("county", *FACILITY_COLUMNS[:depth])


SCC_KEYS = crossed(REGION_KEYS, [("scc",), ("scc group",)])
STANDARD_ORDER = [*SCC_KEYS, *REGION_KEYS]


def _leading(area_digits: int, point_digits: int) -> Callable[[str], str]:
    def cut(scc: str) -> str:
        kept = point_digits if len(scc) == 8 else area_digits
        return scc if len(scc) > 10 else scc[:kept].ljust(len(scc), "0")

    return cut


# Parts of a key that are a wider form of another: that part, and how to widen a source's code.
_WIDER: dict[str, tuple[str, Callable[[str], str]]] = {
    "scc group": ("scc", _leading(7, 3)),
    "scc level 3": ("scc", _leading(7, 6)),
    "scc level 2": ("scc", _leading(4, 3)),
    "scc level 1": ("scc", _leading(2, 1)),
    "sic group": ("sic", lambda sic: sic and f"{sic[:2]}00"),
}
_COLUMNS = {"county": "region", "state": "region", "scc": "sector"}


def _or_any(standard: Callable[[str], str]) -> Callable[[str], str]:
    return lambda text: standard(text) if text.strip("0") and text != "-9" else ""


def _four_digits(code: str) -> str:
    return code.lstrip("0").zfill(4)


def _narrow(part: str) -> str:
    return _WIDER[part][0] if part in _WIDER else part


@dataclass(frozen=True)
class CrossReference:
    table: Fields
    regions: Regions
    parts: Mapping[str, pd.Categorical]  # each row's codes, empty for "any"
    key: IntArray  # rows with the same codes share one
    first_row: IntArray  # of each key

    @classmethod
    def of(cls, table: Fields, regions: Regions, **fields: int) -> "CrossReference":
        """``fields`` gives the numbers of ``region``, ``scc``, ``pollutant``, ``sic``, ``mact`` and ``plant``,
        which unit, release point and process follow."""
        if "plant" in fields:
            fields |= {name: fields["plant"] + depth for depth, name in enumerate(FACILITY_COLUMNS)}
        standard = {"region": regions.code, "scc": scc_code, "sic": _four_digits, "mact": _four_digits}
        parts = {name: table.text(field, _or_any(standard.get(name, str))) for name, field in fields.items()}
        region = parts.pop("region")
        if countries := [code for code in region.categories if code[1:] == "00000"]:
            note(f"{short_path(table.path)}: {listing(countries)} does not stand for a whole country in SMOKE.")
        parts["state"] = renamed(region, lambda code: code if code == regions.state(code) else "")
        parts["county"] = renamed(region, lambda code: "" if code == regions.state(code) else code)
        if "sic" in parts:  # as in SMOKE, an SCC beside it is used instead
            parts["sic"] = pd.Categorical(np.where(parts["scc"] == "", parts["sic"], ""))
        return cls(table, regions, parts, *group_rows([codes_of(codes) for codes in parts.values()]))

    def names(self, part: str) -> BoolArray:
        """The rows that name this part of a key."""
        return np.asarray(self.parts[part] != "")

    def origin(self, *rows: int) -> str:
        lines = sorted({int(self.table.line[row]) for row in rows if row != NO_ROW})
        return f"{self.table.path.name}, line{'s' * (len(lines) > 1)} {listing(lines, 10)}" if lines else "no row"

    def row_by_key(self, values: Sequence[object], rows: BoolArray | None = None, what: str = "") -> IntArray:
        """Each key's first among some rows. Rows of one key must agree in their ``values``."""
        chosen = np.arange(len(self.key)) if rows is None else np.flatnonzero(rows)
        found = np.full(len(self.first_row), NO_ROW)
        found[self.key[chosen[::-1]]] = chosen[::-1]
        for row in chosen[found[self.key[chosen]] != chosen]:
            if values[row] != values[other := found[self.key[row]]]:
                cause = f"this row and line {self.table.line[other]} give the same sources different {what}."
                raise self.table.error(row, cause, "Remove one of them.")
        return found

    def match(
        self, inventory: Inventory, order: Sequence[Key], searches: Sequence[IntArray], losses: Losses
    ) -> tuple[IntArray, IntArray]:
        """Each inventory row's kind, and the winning row of the table as (search, kind).

        A search comes from `row_by_key`. Rows of one kind are those that the table cannot tell apart.
        """
        shape = sum(self.names(part)[self.first_row].astype(int) << bit for bit, part in enumerate(self.parts))
        bits = {part: 1 << bit for bit, part in enumerate(self.parts)}
        shapes = [sum(bits[_narrow(part)] for part in key) for key in order]
        self._warn_of_unreachable(self.first_row[~np.isin(shape, shapes)], losses)
        levels = [(key, np.flatnonzero(shape == each)) for key, each in zip(order, shapes, strict=True)]
        levels = [(key, keys) for key, keys in levels if len(keys)]
        codes = {part: self._codes(inventory, part) for part in {part for key, _ in levels for part in key}}
        kind, first = group_rows([np.zeros(len(inventory), dtype=int), *(codes[part] for part in sorted(codes))])
        winners = np.full((len(searches), len(first)), NO_ROW)
        for key, keys in levels:
            ours = [self.parts[_narrow(part)].codes[self.first_row[keys]].astype(np.int64) + 1 for part in key]
            kinds, found = _join(ours, [codes[part][first] for part in key], len(first))
            for winner, row_of_key in zip(winners, searches, strict=True):
                winner[kinds] = np.where(winner[kinds] == NO_ROW, row_of_key[keys][found], winner[kinds])
        return kind, winners

    def require(self, inventory: Inventory, unmatched: BoolArray, what: str) -> None:
        if unmatched.any():
            sources = inventory.take(unmatched)
            cause = f"no row gives {what} to {listing(sources.names('pollutant'))} from {name_sources(sources)}."
            raise InputError(cause, "Add rows for them, or a default row with SCC 0.", self.table.path)

    def _codes(self, inventory: Inventory, part: str) -> IntArray:
        """Each row's code as a position from 1 among the table's; 0 for one that the table never names."""
        narrow = _narrow(part)
        if (column := _COLUMNS.get(narrow, narrow)) not in inventory.rows:
            return np.zeros(len(inventory), dtype=np.int64)
        codes, names = inventory.codes(column)
        if narrow in ("sic", "mact"):
            names = list(map(_or_any(_four_digits), names))
        if part in _WIDER or part == "state":
            names = list(map(_WIDER[part][1] if part in _WIDER else self.regions.state, names))
        return np.asarray(self.parts[narrow].categories.get_indexer(names) + 1)[codes]

    def _warn_of_unreachable(self, rows: IntArray, losses: Losses) -> None:
        if len(rows):
            row = rows.min()
            named = ", ".join(part for part, codes in self.parts.items() if codes[row]) or "nothing"
            more = f", nor {len(rows) - 1} more rows" if len(rows) > 1 else ""
            cause = f"SMOKE's order of matching has no place for a row that names {named}{more}."
            remedy = "Use one of the keys listed in docs/smoke.md."
            losses.warn(cause, remedy, "such rows are skipped", self.table.path, f"line {self.table.line[row]}")


def _join(keys: Sequence[IntArray], wanted: Sequence[IntArray], count: int) -> tuple[IntArray, IntArray]:
    """Those of ``count`` wanted keys that are among the distinct ``keys``, and their positions there."""
    candidates = np.arange(count)
    if not keys:
        return candidates, np.zeros(count, dtype=int)
    for ours, theirs in zip(keys, wanted, strict=True):
        candidates = candidates[np.isin(theirs[candidates], ours, kind="table")]
    group, first = group_rows([np.append(ours, theirs[candidates]) for ours, theirs in zip(keys, wanted, strict=True)])
    found = first[group[len(keys[0]) :]]
    return candidates[found < len(keys[0])], found[found < len(keys[0])]
