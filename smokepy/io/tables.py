"""The one reader of tables: delimited text or a workbook, with titles, comments and empty rows."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from smokepy.core.arrays import BoolArray, FloatArray, IntArray
from smokepy.core.errors import InputError, cause_and_remedy, listing, note, short_path, suggestion
from smokepy.io.numbers import BadNumberError, decimal_mark, parse_numbers
from smokepy.io.splitting import MARKED_CELL, regular_columns, split_rows
from smokepy.io.text import peek_text, read_text
from smokepy.io.workbooks import Rows, is_workbook, workbook_sheets

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_ROWS = 60
_START = 1 << 16  # characters in which the header is looked for
_TEXT = "string[pyarrow]"

HeaderTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class TableOptions:
    """What the user may state where a file is ambiguous."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None


@lru_cache(maxsize=4096)
def column_key(title: str) -> str:
    """``" Stack height (m) "`` becomes ``stack_height_m``."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", title).casefold()).strip("_")


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text, under their `column_key`. The index holds the row numbers of the file."""

    path: Path
    cells: pd.DataFrame
    titles: Mapping[str, str]  # as written in the file, by key
    preamble: tuple[str, ...]  # the lines above the header
    options: TableOptions

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, column: str) -> bool:
        return column in self.titles

    @property
    def row_numbers(self) -> IntArray:
        return np.asarray(self.cells.index)

    def error(self, position: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.path, f"row {self.cells.index[position]}")

    def column_error(self, column: str, error: ValueError) -> InputError:
        return InputError(*cause_and_remedy(error), self.path, f'column "{self.titles[column]}"')

    def refuse(self, bad: BoolArray, column: str, cause: str, remedy: str) -> None:
        """Raise for the first bad row; ``{}`` in the cause stands for that row's cell."""
        if bad.any():
            first, others = int(np.argmax(bad)), int(bad.sum()) - 1
            more = f" ({others} more rows are alike.)" if others else ""
            raise self.error(first, cause.replace("{}", self.cells[column].iloc[first]) + more, remedy)

    def where(self, keep: BoolArray) -> "Table":
        return Table(self.path, self.cells[keep], self.titles, self.preamble, self.options)

    def renamed(self, keys: Mapping[str, str]) -> "Table":
        """Give columns new keys (old to new), replacing any column that had such a key."""
        titles = {key: title for key, title in self.titles.items() if key in keys or key not in keys.values()}
        cells = self.cells[list(titles)].rename(columns=keys)
        titles = {keys.get(key, key): title for key, title in titles.items()}
        return Table(self.path, cells, titles, self.preamble, self.options)

    def text(self, column: str) -> pd.Series:
        if column not in self:
            raise InputError(f'there is no column "{column}".', suggestion(column, self.titles.values()), self.path)
        return self.cells[column]

    def convert(self, column: str, function: Callable[[str], Any]) -> pd.Series:
        """Apply a function to each distinct cell. Its ValueError ("cause; remedy") is reported with the row."""
        codes, texts = pd.factorize(self.text(column))
        values = []
        for code, text in enumerate(texts):
            try:
                values.append(function(text))
            except ValueError as error:
                raise self.error(int(np.argmax(codes == code)), *cause_and_remedy(error)) from None
        return pd.Series(pd.Series(values).array.take(codes), index=self.cells.index)

    @cached_property
    def _decimal(self) -> str | None:
        return self.options.decimal or decimal_mark([self.cells[column] for column in self.cells])

    def _mark_for(self, column: str) -> str | None:
        """The decimal mark of a column whose own cells leave it open."""
        if self._decimal is None and self.options.separator == ";" and not self.text(column).str.contains(",").any():
            note(
                f'{short_path(self.path)}: the points in "{self.titles[column]}" are taken as decimal points. '
                'If they group thousands, set `decimal: ","`.'
            )
        return self._decimal

    def numbers(self, column: str, *, blank: Collection[str] = ("",), required: bool = False) -> FloatArray:
        """Finite numbers, with NaN for the ``blank`` words (in upper case) unless a value is required."""
        try:
            return parse_numbers(self.text(column), () if required else blank, lambda: self._mark_for(column))
        except BadNumberError as error:
            raise self.error(error.position, f'column "{self.titles[column]}": {error.cause}', error.remedy) from None


def has_columns(*wanted: str) -> HeaderTest:
    return lambda keys: set(wanted) <= set(keys)


def holds_table(path: Path, is_header: HeaderTest) -> bool:
    """Whether a header near the start of the file, or of a sheet, passes the test."""
    if is_workbook(path):
        return any(header_position(rows, is_header) is not None for rows in workbook_sheets(path).values())
    return any(header_position(rows, is_header) is not None for rows in _splittings(peek_text(path, 1 << 14)))


@lru_cache(maxsize=1)  # each reader looks at a file before one takes it
def _splittings(start: str) -> list[Rows]:
    return [split_rows(start, mark, None) for mark in _SEPARATORS[:4]]


def read_table(
    path: Path,
    is_header: HeaderTest,
    expected: str,
    options: TableOptions | None = None,
    *,
    columns: Sequence[str] | None = None,
) -> Table:
    """Read the table whose header, as a list of `column_key`, passes the test.

    ``expected`` describes that header to the user. ``columns`` names the columns of a format without a header;
    the test then picks its first row of data.
    """
    options = options or TableOptions()
    if is_workbook(path):
        rows = _sheet_rows(path, is_header, options)
    else:
        text = read_text(path, options.encoding)
        separator = _separator(text, is_header, options)
        options = replace(options, separator=separator)
        table = _large_table(path, text, separator, is_header, options, columns) if len(text) > _START else None
        if table is not None:
            return table
        rows = split_rows(text, separator, path)
    start = header_position(rows, is_header)
    if start is None:
        first = next((listing(cells, 12) for _, cells in rows if not cells[0].startswith("#")), None)
        found = f"the first row has: {first[:200]}" if first else "the file has no rows"
        raise InputError(f"no header row was found; {found}.", f"Expected {expected}.", path)
    header, body = (list(columns), rows[start:]) if columns else (rows[start][1], rows[start + 1 :])
    return table_from_rows(path, header, body, rows[:start], options)


def _large_table(
    path: Path, text: str, separator: str, is_header: HeaderTest, options: TableOptions, columns: Sequence[str] | None
) -> Table | None:
    """The same table as row by row, several times faster; None where the text is irregular."""
    rows = split_rows(text[:_START], separator, None)[:-1]
    start = header_position(rows, is_header)
    if start is None or start + 1 >= len(rows):
        return None
    empty = table_from_rows(path, list(columns or rows[start][1]), [], rows[:start], options)
    first_row, cells = rows[start if columns else start + 1]
    keys = [column_key(title) for title in columns or rows[start][1]]
    found = regular_columns(text, separator, first_row, len(keys)) if len(cells) == len(keys) else None
    if found is None:
        return None
    numbers, arrays = found
    series = [pd.Series(pd.array(array, dtype=_TEXT), numbers) for array in arrays]
    frame = pd.DataFrame({key: column for key, column in zip(keys, series, strict=True) if key})
    # Few rows can be empty, a remark or a repeated header; these are judged one by one.
    first, header = series[0], _unmarked(list(columns or rows[start][1]))
    doubtful = np.flatnonzero((first == "") | (first == header[0]) | first.str.startswith("#"))
    their_cells = zip(*(column.iloc[doubtful].tolist() for column in series), strict=True)
    dropped = [row for row, each in zip(doubtful, their_cells, strict=True) if _is_no_data(list(each), header)]
    return replace(empty, cells=frame.drop(index=numbers[dropped]) if dropped else frame)


def header_position(rows: Rows, is_header: HeaderTest) -> int | None:
    """A commented line serves as the header only if no plain one does."""
    passing = [
        position
        for position, (_, cells) in enumerate(rows[: _HEADER_SEARCH_ROWS + _leading_comments(rows)])
        if is_header([column_key(cell) for cell in cells])
    ]
    plain = [position for position in passing if not rows[position][1][0].startswith("#")]
    return plain[0] if plain else passing[-1] if passing else None


def _leading_comments(rows: Rows) -> int:
    return next((position for position, (_, cells) in enumerate(rows) if not cells[0].startswith("#")), len(rows))


def _unmarked(header: list[str]) -> list[str]:
    return [header[0].lstrip("# "), *header[1:]]


def _named_width(header: list[str]) -> int:
    return next(width for width in range(len(header), 0, -1) if width == 1 or header[width - 1])


def _is_no_data(cells: list[str], header: list[str]) -> bool:
    """An empty row, the header again, or a remark. A full row may start with a `MARKED_CELL`."""
    if cells[0].startswith("#"):
        return len(cells) < _named_width(header) or not re.match(MARKED_CELL, cells[0])
    if cells[0] == header[0]:
        return not any(cells) or cells[: _named_width(header)] == header[: _named_width(header)]
    return not any(cells)


def table_from_rows(path: Path, header: list[str], body: Rows, above: Rows, options: TableOptions) -> Table:
    """For a layout whose header the caller has to put together."""
    header, preamble = _unmarked(header), tuple(" ".join(cells).strip() for _, cells in above)
    keys = [column_key(title) for title in header]
    repeated = [title for title, key in zip(header, keys, strict=True) if key and keys.count(key) > 1]
    if repeated:
        raise InputError(f'the column "{repeated[0]}" appears twice.', "Rename or remove one of them.", path)
    width, named = len(header), max(position for position, key in enumerate(keys) if key) + 1
    numbers, records = [], []
    for number, cells in body:
        if _is_no_data(cells, header):
            continue
        if len(cells) != width:
            if len(cells) < named or any(cells[width:]):
                raise InputError(
                    f"the row has {len(cells)} fields but the header has {width}.",
                    "Give every row all its fields, quote text that holds the separator, and start remarks with #.",
                    path,
                    f"row {number}",
                )
            cells = (cells + [""] * width)[:width]
        numbers.append(number)
        records.append(cells)
    columns = list(zip(*records, strict=True)) or [()] * width
    frame = pd.DataFrame(
        {key: pd.array(column, dtype=_TEXT) for key, column in zip(keys, columns, strict=True) if key}, index=numbers
    )
    titles = {key: title for key, title in zip(keys, header, strict=True) if key}
    return Table(path, frame, titles, preamble, options)


def _separator(text: str, is_header: HeaderTest, options: TableOptions) -> str:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if stated := options.separator or (declared[1] if declared else None):
        return stated
    start = text[:_START]
    fitting = (mark for mark in _SEPARATORS if header_position(split_rows(start, mark, None), is_header) is not None)
    return next(fitting, max(_SEPARATORS[:4], key=start.count))


def rows_by_sheet(path: Path, is_header: HeaderTest, options: TableOptions) -> dict[str, Rows]:
    """The rows of each sheet, or of the chosen one. Text is one sheet without a name."""
    if not is_workbook(path):
        text = read_text(path, options.encoding)
        return {"": split_rows(text, _separator(text, is_header, options), path)}
    sheets = workbook_sheets(path)
    if options.sheet is None:
        return sheets
    if options.sheet not in sheets:
        raise InputError(f'there is no sheet "{options.sheet}".', suggestion(options.sheet, sheets), path)
    return {options.sheet: sheets[options.sheet]}


def _sheet_rows(path: Path, is_header: HeaderTest, options: TableOptions) -> Rows:
    sheets = rows_by_sheet(path, is_header, options)
    fitting = [name for name, rows in sheets.items() if header_position(rows, is_header) is not None]
    if len(fitting) > 1:
        raise InputError(f"several sheets hold such a table: {listing(fitting)}.", "Choose one with `sheet`.", path)
    return sheets[fitting[0]] if fitting else next(iter(sheets.values()), [])
