"""The one writer of CSV."""

from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from smokepy.io.files import written_atomically
from smokepy.io.text import inert


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with written_atomically(path) as temporary, temporary.open("wb") as file:
        stream_csv(table, file)


def stream_csv(table: pd.DataFrame, file: BinaryIO) -> None:
    """With text that no spreadsheet runs as a formula."""
    columns, needs_quotes = {}, False
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            columns[name] = pa.array(column)
        else:
            categorical = column.astype("category").cat
            texts = [inert(str(text)) for text in categorical.categories]
            needs_quotes |= any(mark in text for text in texts for mark in ',"\n\r')
            codes = categorical.codes.to_numpy()
            columns[name] = pa.array(texts, pa.string()).take(pa.array(codes, mask=codes < 0))
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if needs_quotes else "none")
    header = pd.DataFrame(columns=[inert(str(name)) for name in columns])
    file.write(header.to_csv(index=False, lineterminator="\n").encode())
    pyarrow.csv.write_csv(pa.table(list(columns.values()), names=list(map(str, columns))), file, options)
