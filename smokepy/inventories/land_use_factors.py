"""The tables of emission factors by land use, and of land uses by land-cover class."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smokepy.biogenic.standard import VOC
from smokepy.config.biogenic import BiogenicSpec
from smokepy.core.errors import suggestion
from smokepy.io.paths import FilePattern
from smokepy.io.tables import Table, has_columns, read_table
from smokepy.shipped import shipped_path

_NUMBERS = (*VOC, *(f"{name}_winter" for name in VOC), "no", "no_dormant", "farmland", "forest", "lai", "lai_winter")


def _tables(name: str, own: FilePattern | None, spec: BiogenicSpec, *columns: str) -> Iterator[Table]:
    """The shipped table, and then the user's."""
    shipped, expected = shipped_path(f"profiles/biogenic/{name}.csv"), f"the columns {', '.join(columns)}"
    for path, options in [(shipped, None), *((path, spec.table_options) for path in (own.files() if own else ()))]:
        yield read_table(path, has_columns(*columns), expected, options)


def read_factors(spec: BiogenicSpec) -> pd.DataFrame:
    """A row per land use, indexed by its name in lower case."""
    frames = []
    for table in _tables("factors", spec.factors, spec, "land_use", *_NUMBERS):
        names = table.text("land_use").str.lower()
        table.refuse(np.asarray(names.duplicated()), "land_use", '"{}" appears twice.', "Remove one row.")
        numbers = {column: table.numbers(column, required=True) for column in _NUMBERS}
        for column, values in numbers.items():
            most = 1 if column in ("farmland", "forest") else np.inf
            table.refuse((values < 0) | (values > most), column, f"{column} cannot be {{}}.", "Correct the value.")
        frames.append(pd.DataFrame(numbers, index=names.tolist()))
    factors = pd.concat(frames)
    return factors[~factors.index.duplicated(keep="last")]


def read_legends(spec: BiogenicSpec, land_uses: list[str]) -> dict[str, dict[int, int]]:
    """For each legend and stored value, a position in ``land_uses``; -1 for "no data"."""

    def position(name: str) -> int:
        if name and name.lower() not in land_uses:
            raise ValueError(f'there are no factors for "{name}"; {suggestion(name, land_uses)}')
        return land_uses.index(name.lower()) if name else -1

    legends: dict[str, dict[int, int]] = {}
    for table in _tables("classes", spec.classes, spec, "legend", "value", "land_use"):
        values = table.numbers("value", required=True)
        table.refuse(values % 1 != 0, "value", "the class {} is not a whole number.", "Correct it.")
        for legend, value, use in zip(
            table.text("legend").str.lower(), values, table.convert("land_use", position), strict=True
        ):
            legends.setdefault(legend, {})[int(value)] = int(use)
    return legends
