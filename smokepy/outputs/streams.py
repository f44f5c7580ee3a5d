"""Opening a netCDF file of either flavour for streaming."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

import numpy as np

from smokepy.outputs.classic import ClassicFile
from smokepy.outputs.deflated import DeflatedFile
from smokepy.outputs.schema import Schema, Stream
from smokepy.outputs.writer import Layout

_Key = TypeVar("_Key")


def open_stream(path: Path, schema: Schema, layout: Layout, compress: bool | None) -> Stream:
    if not compress:
        return ClassicFile(path, schema)
    aligned = layout.period.first.hour == 0 and len(layout.period) % layout.block_hours == 0
    return DeflatedFile(path, schema, layout.block_hours if aligned else 1)


def open_streams(
    paths: Sequence[Path], schemas: Mapping[_Key, Schema], layout: Layout, compress: bool | None
) -> tuple[dict[_Key, Stream], Callable[[], None]]:
    """A file for each schema, and what closes them all. None stays open if another fails."""
    with ExitStack() as opened:
        files = {
            key: opened.enter_context(closing(open_stream(path, schema, layout, compress)))
            for path, (key, schema) in zip(paths, schemas.items(), strict=True)
        }
        return files, opened.pop_all().close


def creation_time() -> np.datetime64:
    """Now, or SOURCE_DATE_EPOCH for those who want files that are the same byte for byte."""
    fixed = os.environ.get("SOURCE_DATE_EPOCH", "")
    return np.datetime64(int(fixed) if fixed.isdigit() else int(datetime.now(UTC).timestamp()), "s")
