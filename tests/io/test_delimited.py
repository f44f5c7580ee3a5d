import numpy as np
import pytest

from smokepy.core.errors import InputError
from smokepy.io import delimited
from smokepy.io.delimited import read_fields


def rows(content, count=4, separator=""):
    table = read_fields("file", range(1, count + 1), content.encode(), separator)
    return [list(row) for row in zip(*map(table.strings, range(1, count + 1)), strict=True)]


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("a,b;c\td", ["a", "b", "c", "d"]),
        ("  a   b , c ;d  e", ["a", "b", "c", "d"]),
        ("a,,;d", ["a", "", "", "d"]),
        ("a\t\tc", ["a", "", "c", ""]),
        ("a b! c d", ["a", "b", "", ""]),
        ("""'a, b' "c!;" "" 'JOE'S #1'""", ["a, b", "c!;", "", "JOE'S #1"]),
        ("O'Neil 's-Hertogenbosch é", ["O'Neil", "'s-Hertogenbosch", "é", ""]),
        ('"a ""b"", c",d', ['a ""b"", c', "d", "", ""]),
    ],
)
def test_separators_and_quotes(line, fields):
    assert rows(line) == [fields]


def test_one_separator_keeps_unquoted_names_whole():
    assert rows('Yahoo! a;b, "BIG" PLANT ,"c" ,4 ! note', separator=",") == [["Yahoo! a;b", '"BIG" PLANT', "c", "4"]]


def test_lines_keep_their_numbers_across_chunks(monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK_BYTES", 3)
    table = read_fields("file", [1, 2], b'# one\n\n1\n,,,\n ! nothing\n"#two"\n1.5D2,7')
    assert (table.line.tolist(), table.comments) == ([3, 7], [(1, "# one"), (6, '#two"')])
    np.testing.assert_array_equal([table.numbers(1, "x"), table.numbers(2, "y")], [[1, 150], [np.nan, 7]])


@pytest.mark.parametrize("text", ["1.2.3", "nan", "inf", "1e999", "12t"])
def test_a_bad_number_names_its_line(text):
    with pytest.raises(InputError, match=f'line 2: the weight .* "{text}", not a number'):
        read_fields("file", [1], f"1\n{text}\n".encode()).numbers(1, "the weight")


def test_decimal_commas_are_not_taken_for_separators():
    with pytest.raises(InputError, match="line 1: has decimal commas"):
        rows("W1;1,5;2,5")
