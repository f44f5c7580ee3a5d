"""The files and the hours that a command is asked to look at."""

import os
import re
from datetime import date
from pathlib import Path

import numpy as np

from smokepy.core.errors import InputError, blaming
from smokepy.io.paths import FilePattern

PathLike = str | os.PathLike[str]
Moment = str | date | None


def pattern_of(given: PathLike) -> FilePattern:
    with blaming(InputError, os.fspath(given)):
        return FilePattern(Path.cwd(), os.fspath(given))


def files_of(given: PathLike) -> list[Path]:
    """A file, the visible files directly in a folder, or what a glob matches. At least one."""
    path = Path(given).expanduser().absolute()
    if os.fspath(given) and path.is_dir():
        found = sorted(each for each in path.iterdir() if each.is_file() and not each.name.startswith("."))
    else:
        found = [path] if path.is_file() else pattern_of(given).every_file()
    if not found:
        cause = "the folder holds no files." if path.is_dir() else "no such file."
        raise InputError(cause, "Give a file, a folder or a glob in quotes.", path)
    return found


def hours_between(start: Moment, end: Moment) -> tuple[np.datetime64, np.datetime64]:
    """The first hour and the one after the last. Each is a year, month, day or hour in UTC, and is included."""
    first, stop = _moment(start or "1000").astype("M8[h]"), (_moment(end or "2999") + 1).astype("M8[h]")
    if first >= stop:
        raise InputError(f"the end, {end}, is before the start, {start}.", "Swap them.")
    return first, stop


def _moment(given: str | date) -> np.datetime64:
    text = re.sub(r"(:00){1,2}$", "", str(given).strip().replace(" ", "T"))
    try:
        if re.fullmatch(r"\d{4}(-\d\d(-\d\d(T\d\d)?)?)?", text):
            return np.datetime64(text)
    except ValueError:
        pass
    raise InputError(f'"{given}" is not a date.', "Write it as 2018, 2018-01, 2018-01-15 or 2018-01-15T06, in UTC.")


def file_name(text: str) -> str:
    """A name from a user's file, made safe as part of a file's name."""
    return re.sub(r"[^\w.+-]+", "_", text).strip("_.")[:80] or "_"
