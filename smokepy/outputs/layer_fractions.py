"""Each stack's hourly layer fractions, as SMOKE's PLAY file, with a table that names the stacks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from smokepy.config.outputs import OutputSpec
from smokepy.io.csv_writing import write_csv
from smokepy.io.paths import FilePattern
from smokepy.outputs.ioapi import check_grid, ioapi_schema, ioapi_variable
from smokepy.outputs.streams import open_stream
from smokepy.outputs.writer import Block, Format, Layout


class _FractionsWriter:
    def __init__(self, paths: Sequence[Path], layout: Layout, spec: OutputSpec) -> None:
        stacks = layout.stacks.drop(columns="cell")
        stacks.insert(0, "row", np.arange(len(stacks)) + 1)
        write_csv(stacks, paths[1])
        items = [ioapi_variable("LFRAC", "none", "Fraction of plume emitted into layer")]
        schema = ioapi_schema("Layer fractions by stack", layout, items, (len(stacks), 1))
        self._file = open_stream(paths[0], schema, layout, spec.compress)
        self.close = self._file.close

    def write(self, block: Block) -> None:
        self._file.write("LFRAC", block.record, block.values)


def _paths(spec: OutputSpec) -> list[FilePattern]:
    return [spec.path, replace(spec.path, text=f"{spec.path.text.removesuffix('.nc')}_stacks.csv")]


FORMAT = Format(
    _FractionsWriter,
    lambda layout, spec: check_grid(layout.grid),
    options=("compress",),
    closing_record=True,
    for_model=False,
    layer_fractions=True,
    paths=_paths,
)
