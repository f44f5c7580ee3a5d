"""What a plant does, from its activity code under E-PRTR or EPER, or from its NACE code or name."""

import re
from dataclasses import dataclass
from functools import cache

from smokepy.core.inventory import STACK_COLUMNS
from smokepy.shipped import shipped_rows

POWER, HEAT, INDUSTRY = "power", "heat", "industry"
UNSPECIFIED = "unspecified"  # a registered plant of which only the sector is known


@dataclass(frozen=True)
class Activity:
    gnfr: str
    snap: str | None  # None for industry, which spans SNAP 3 and 4
    stack: tuple[float, ...]  # `STACK_COLUMNS`; NaN where the sector's stack serves


def _rows() -> tuple[dict[str, str], ...]:
    return shipped_rows("profiles/nomenclature/activities.csv")


@cache
def activities() -> dict[str, Activity]:
    return {
        row["activity"]: Activity(
            row["gnfr"],
            f"snap:{row['snap']}" if row["snap"] else None,
            tuple(float(row[column] or "nan") for column in STACK_COLUMNS),
        )
        for row in _rows()
    }


@cache
def _codes(scheme: str) -> dict[str, str]:
    return {code: row["activity"] for row in _rows() for code in row[scheme].split(";") if code}


def _longest(scheme: str, code: str) -> str:
    prefixes = (code[:length] for length in range(len(code), 0, -1))
    return next((_codes(scheme)[prefix] for prefix in prefixes if prefix in _codes(scheme)), "")


def from_annex_code(text: str) -> str:
    """``1(c)``, ``3.(c).(ii)`` or ``EPER_4.1``; empty if it is none of them."""
    text = text.strip().lower()
    if eper := re.match(r"eper[\s_]*(\d(\.\d)?)", text):
        return _longest("eper", eper[1])
    found = re.match(r"([1-9])(?!\d)[\s.(]*([a-g](?![a-hj-uwyz]))?[\s.()]*([ivx]+\b)?", text)
    if not found:
        return ""
    chapter, letter, numeral = found.groups("")
    codes = (chapter + letter + numeral, chapter + letter, chapter)
    return next(_codes("eprtr")[code] for code in codes if code in _codes("eprtr"))


def from_nace_code(text: str, *, before_2007: bool = False) -> str:
    """``35.11`` or ``NACE_1.1:40.11``. The two revisions use the same numbers; EPER's years are in revision 1.1."""
    marked = re.match(r"(?i)nace[\s_]*(?:rev\.?\s*)?(1\.1|2)\s*:", text)
    found = re.fullmatch(r"\s*[A-U]?(\d{1,2}(?=[.,]|$)|\d\d)[.,]?(\d*)", text[marked.end() :] if marked else text)
    if not found:
        return ""
    old = marked[1] == "1.1" if marked else before_2007
    return _longest("nace1" if old else "nace2", f"{found[1]:0>2}.{found[2]}")


def from_nace_name(text: str) -> str:
    name = " ".join(text.lower().split())
    return next(
        (row["activity"] for row in _rows() if row["names"] and re.search(row["names"].replace(";", "|"), name)), ""
    )
