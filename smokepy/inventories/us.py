"""FF10 and ORL files as ordinary inventories. `smoke` reads them with SMOKE's ancillary files instead."""

import re
from pathlib import Path

import pandas as pd

from smokepy.codes.pollutants import pollutant_name
from smokepy.core.inventory import STACK_COLUMNS, concatenate_rows
from smokepy.inventories.reader import ANY_YEAR, Reader, Request
from smokepy.io.text import peek_text
from smokepy.io.workbooks import is_workbook

_KEPT = ("region", "sector", "pollutant", "year", "month", "kg", "plant", "longitude", "latitude", *STACK_COLUMNS)
_HEADER = re.compile(r"""(?m)^[ "]*#[ ]*((?i:FORMAT[ =]+(FF10|ORL))|FF10_|ORL\b|LIST\b)""")


def _recognises(path: Path) -> bool:
    return not is_workbook(path) and bool(_HEADER.search(peek_text(path)))


def _read(path: Path, request: Request) -> pd.DataFrame:
    # Imported here because the compiled parser would slow down every command that reads another format.
    from smokepy.inventories.ff10 import listed_files, read_us_inventory
    from smokepy.io.delimited import renamed

    rows = concatenate_rows([read_us_inventory(file) for file in listed_files(path)])
    rows["pollutant"] = renamed(rows["pollutant"], pollutant_name)
    rows["year"] = rows["year"].astype(int).replace(0, request.spec.year or ANY_YEAR)
    return rows.set_index("line").rename_axis(None).filter(_KEPT)


READER = Reader(_recognises, _read)
