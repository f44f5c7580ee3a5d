"""Text files as people save them: any common encoding, plain or in a gzip or zip archive."""

import codecs
import re
from pathlib import Path

from smokepy.core.errors import InputError, note, short_path
from smokepy.io.archives import read_bytes
from smokepy.io.workbooks import is_workbook, workbook_sheets

_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    if start.count(0) > len(start) // 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with ``\\n`` line ends. A file that is not Unicode is taken for Windows-1252, and the user is told."""
    encoding = _marked_encoding(content) or encoding
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = content[: error.start].count(b"\n") + 1
            raise InputError(f"is not {encoding} text.", "Save it as UTF-8.", path, f"line {line}") from None
        text = _legacy_text(content, path)
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("is not a text file.", "Check the path and the format.", path)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "")


def _legacy_text(content: bytes, path: Path) -> str:
    """Windows-1252, or UTF-8 into which a few such bytes have strayed."""
    text = content.decode("utf-8", errors="surrogateescape")
    if len(re.findall("[\x80-\ud7ff]", text)) > len(_STRAY_BYTE.findall(text)):
        note(f"{short_path(path)} has bytes that are not UTF-8, which were read as Windows-1252.")
        return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", errors="replace"), text)
    note(f"{short_path(path)} is not UTF-8 and was read as Windows-1252. If names look wrong, set `encoding`.")
    return content.decode("cp1252", errors="replace")


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)


def peek_text(path: Path, most: int = 1 << 16) -> str:
    """The start of a file, for telling formats apart. Of a workbook, the start of each sheet, with tabs."""
    if is_workbook(path):
        return "\n".join("\t".join(cells) for rows in workbook_sheets(path).values() for _, cells in rows[:100])
    content = read_bytes(path, most)
    return content.decode(_marked_encoding(content) or "utf-8", errors="replace").replace("\r", "\n")


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text
