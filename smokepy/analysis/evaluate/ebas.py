"""EBAS's NASA Ames 1001 files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from smokepy.analysis.evaluate.records import Hints, name_of, records
from smokepy.core.arrays import FloatArray
from smokepy.core.errors import InputError, note, short_path
from smokepy.io.concentration_files import to_micrograms_per_m3
from smokepy.io.text import peek_text, read_text

# The flags that EBAS classes as invalid, missing or hidden, from the copy of NILU's list in pyaerocom.
_INVALID = frozenset(
    {251, 256, 259, 260, 277, 278, 389, 391, 393, 395, 451, 452, 456, 459, 460, 471, 477, 478, 530, 533, 534, 540}
    | {541, 549, 565, 566, 567, 568, 578, 591, 593, 599, 620, 635, 641, 646, 658, 659, 663, 664, 666, 669, 670, 677}
    | {681, 682, 683, 684, 685, 699, 701, 750, 783, 784, 799, 890, 899, 900, 980, 990, 999}
)
_OVERRIDE = 100
_FIRST_NAME = 12  # the line, from 0, that names the first dependent variable


@dataclass(frozen=True)
class _EbasHeader:
    length: int
    reference: np.datetime64
    scales: FloatArray
    missing: FloatArray
    names: list[str]
    tags: dict[str, str]


def is_ebas(path: Path) -> bool:
    return bool(re.match(r"\W*\d+[ ,\t]+1001\s*\n", peek_text(path, 200)))


def read_ebas(path: Path, hints: Hints) -> pd.DataFrame | None:
    lines = read_text(path, hints.table.encoding).lstrip().split("\n")
    header = _header(lines, path)
    data = _data(lines, header, path)
    days = np.stack([data[:, 0], data[:, 1] * header.scales[0]])
    start, end = header.reference + (np.round(days * 1440) * 60).astype("m8[s]")
    if (end <= start).any():
        raise InputError("a sample does not end after its start.", "Download the file again.", path)
    chosen: dict[tuple[str, str], tuple[bool, pd.DataFrame]] = {}
    for column, line in enumerate(header.names[1:], start=1):
        component, unit, *rest = [*(part.strip(' "') for part in line.split(",")), ""]
        tags = header.tags | {key.lower(): value for key, _, value in (part.partition("=") for part in rest)}
        if component.startswith("numflag") or not hints.wants(pollutant := name_of(component or "unnamed")):
            continue
        try:
            if tags.get("statistics", "arithmetic mean") != "arithmetic mean" or "precip" in tags.get("matrix", ""):
                raise ValueError
            factor = to_micrograms_per_m3(unit, pollutant)[0]
        except ValueError:
            note(f'{short_path(path)}: "{line[:70]}" is no mean concentration in air, and is left out.')
            continue
        flags = next((at for at in range(column, len(header.names)) if header.names[at].startswith("numflag")), None)
        valid = data[:, column + 1] != header.missing[column]
        if flags is not None:
            codes, which = np.unique(data[:, flags + 1], return_inverse=True)
            valid &= np.array([_is_valid(code) for code in codes], dtype=bool)[which]
        values = np.where(valid, data[:, column + 1] * header.scales[column] * factor, np.nan)
        station = tags.get("station code") or path.name.partition(".")[0]
        place = (_degrees(tags.get(f"station {axis}", "")) for axis in ("longitude", "latitude"))
        # EBAS repeats a gas in a second unit, converted and rounded; the measured column is the one to read.
        converted = "converted on export" in line
        if (station, pollutant) not in chosen or (chosen[station, pollutant][0] and not converted):
            chosen[station, pollutant] = converted, records(station, pollutant, start, end, values, *place)
        elif not converted:
            note(f"{short_path(path)} has several columns of {pollutant}; the first is read.")
    return pd.concat([frame for _, frame in chosen.values()]) if chosen else None


def _header(lines: list[str], path: Path) -> _EbasHeader:
    try:
        length, count = int(re.split(r"[ ,\t]", lines[0])[0]), int(lines[9])
        year, month, day = map(int, lines[6].replace(",", " ").split()[:3])
        scales, missing = (np.array(lines[at].replace(",", " ").split(), dtype=float) for at in (10, 11))
        names = [line.strip() for line in lines[_FIRST_NAME : _FIRST_NAME + count]]
        if not (len(scales) == len(missing) == count and names[0].startswith("end_time") and "days" in lines[8]):
            raise ValueError
        reference = np.datetime64(f"{year:04}-{month:02}-{day:02}", "s")
    except (ValueError, IndexError):
        remedy = "Give the file as EBAS exports it; save other NASA Ames data as a plain table."
        raise InputError("its header is not that of an EBAS file.", remedy, path) from None
    pairs = (line.partition(":") for line in lines[_FIRST_NAME + count : length])
    tags = {key.strip().lower(): value.strip() for key, _, value in pairs}
    if tags.get("timezone", "UTC") != "UTC":
        raise InputError(f'its time zone is "{tags["timezone"]}".', "EBAS files are in UTC; export it again.", path)
    return _EbasHeader(length, reference, scales, missing, names, tags)


def _data(lines: list[str], header: _EbasHeader, path: Path) -> FloatArray:
    rows, width = [], len(header.names) + 1
    for number, line in enumerate(lines[header.length :], start=header.length + 1):
        try:
            if line.strip():
                rows.append(np.array(line.split(), dtype=float).reshape(width))
        except ValueError:
            remedy = "Download the file again; it may have been cut short."
            raise InputError(f"the line is not {width} numbers.", remedy, path, f"line {number}") from None
    return np.array(rows).reshape(-1, width)


def _is_valid(flag: float) -> bool:
    """The decimals hold flags of three digits each: 0.456100 is 456 and 100."""
    codes = {int(code) for code in re.findall(r"\d{3}", f"{flag:.15f}".partition(".")[2])}
    return _OVERRIDE in codes or not codes & _INVALID


def _degrees(text: str) -> float:
    return float(text) if re.fullmatch(r"[+-]?\d+(\.\d*)?", text) else np.nan
