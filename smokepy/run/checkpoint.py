"""What is kept of a finished batch, so that a later run can skip it and still make the ledger."""

import glob
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from smokepy.core.errors import collecting
from smokepy.core.period import Period
from smokepy.io.files import PARTIAL_SUFFIX, digest, file_digest, file_stamp, locked, written_atomically
from smokepy.outputs.registry import format_of
from smokepy.run.batch import Batch, BatchTotals, Plans, write_batch


@dataclass(frozen=True)
class Checkpoint:
    recipe: str  # the digest of the batch and its plans
    weather: Mapping[str, tuple[Sequence[int], str]]  # each file's stamp and digest
    files: Mapping[str, Sequence[int] | None]  # size and time of change; None for a file that batches share
    totals: Mapping[int, BatchTotals]
    notes: Sequence[str]

    def holds(self, batch: Batch, plans: Plans) -> bool:
        """Whether the files are as they were left, and the inputs are those that they were made from."""
        if self.recipe != _recipe(batch, plans) or self.files != _file_stamps(batch):
            return False
        weather = {str(path): path for path in batch.weather(plans)}
        return weather.keys() == self.weather.keys() and all(
            list(file_stamp(weather[name])) == stamp or file_digest(weather[name]) == content
            for name, (stamp, content) in self.weather.items()
        )


def _recipe(batch: Batch, plans: Plans) -> str:
    outputs = [(output.spec, output.selection) for output in batch.outputs]
    return digest(str(batch.period), batch.closes_with_next_hour, outputs, [plans[year].digest for year in batch.years])


def _file_stamps(batch: Batch) -> dict[str, Sequence[int] | None]:
    stamps: dict[str, Sequence[int] | None] = {}
    for output, period in batch.files():
        for pattern, path in zip(format_of(output.spec).paths(output.spec), output.paths(period), strict=True):
            if path.is_file():
                stamps[str(path)] = list(file_stamp(path)[:2]) if pattern.span == output.spec.path.span else None
    return stamps


@dataclass(frozen=True)
class Checkpoints:
    folder: Path

    def _path(self, period: Period) -> Path:
        return self.folder / f"{period.start}.json"

    def exists(self, period: Period) -> bool:
        return self._path(period).exists()

    def valid(self, batch: Batch, plans: Plans) -> Checkpoint | None:
        try:
            checksum, text = self._path(batch.period).read_text(encoding="utf-8").split("\n", 1)
        except (OSError, ValueError):
            return None
        if checksum != digest(text):
            return None
        stored = json.loads(text)
        totals = {
            int(year): BatchTotals([np.array(tally) for tally in tallies], written)
            for year, (tallies, written) in stored["totals"].items()
        }
        checkpoint = Checkpoint(**(stored | {"totals": totals}))
        return checkpoint if checkpoint.holds(batch, plans) else None

    def make(self, batch: Batch, plans: Plans, progress: Callable[[int], None] = lambda hours: None) -> Checkpoint:
        """Write a batch, unless another run has done so while this one waited its turn."""
        with locked(self._path(batch.period).with_suffix(".lock")):
            if checkpoint := self.valid(batch, plans):
                progress(len(batch.period))
                return checkpoint
            _remove_leftovers(batch)
            weather = {str(path): (list(file_stamp(path)), file_digest(path)) for path in batch.weather(plans)}
            with collecting(pass_on=False) as notes:
                totals = write_batch(batch, plans, progress)
            checkpoint = Checkpoint(_recipe(batch, plans), weather, _file_stamps(batch), totals, notes)
            stored = {year: ([tally.tolist() for tally in each.tallies], each.written) for year, each in totals.items()}
            text = json.dumps(vars(checkpoint) | {"totals": stored})
            with written_atomically(self._path(batch.period)) as path:
                path.write_text(f"{digest(text)}\n{text}", encoding="utf-8")
        return checkpoint


def _remove_leftovers(batch: Batch) -> None:
    """The temporary files of a run that was killed. Holding the batch's lock, we know that none is in use."""
    for output, period in batch.files():
        for pattern, path in zip(format_of(output.spec).paths(output.spec), output.paths(period), strict=True):
            if pattern.span == output.spec.path.span:
                for leftover in path.parent.glob(f".{glob.escape(path.name)}.*{PARTIAL_SUFFIX}"):
                    leftover.unlink(missing_ok=True)
