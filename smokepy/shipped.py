"""The tables that come with smokepy."""

import csv
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def shipped_path(name: str) -> Path:
    """A file below ``profiles/``, ``surrogates/`` or ``configs/``, in a wheel or in a checkout."""
    in_wheel = _PACKAGE / "_shipped"
    return (in_wheel if in_wheel.is_dir() else _PACKAGE.parent) / name


@cache
def shipped_rows(name: str) -> tuple[dict[str, str], ...]:
    """The rows of a shipped CSV table, without the ``#`` lines that name its source."""
    lines = shipped_path(name).read_text(encoding="utf-8").splitlines()
    return tuple(csv.DictReader(line for line in lines if not line.startswith("#")))
