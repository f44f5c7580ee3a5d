"""A pollutant's concentrations at the ground, from the files of a model run, a block of records at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from smokepy.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from smokepy.core.errors import InputError, listing, note, short_path
from smokepy.core.grid import Grid, Mesh
from smokepy.core.period import HOUR, Period
from smokepy.io.concentration_files import ALWAYS, ConcentrationFile, ConcentrationSource, Spot, scan
from smokepy.io.fields.field import ALL
from smokepy.io.fields.opening import open_dataset
from smokepy.io.files import digest

_VALUES_PER_READ = 2_200_000


@dataclass(frozen=True)
class Series:
    """Records in order of time, none overlapping another."""

    pollutant: str
    spec: ConcentrationSource
    files: Sequence[ConcentrationFile]
    starts: TimeArray
    stops: TimeArray
    file: IntArray
    record: IntArray

    @property
    def site(self) -> Grid | Mesh | Spot:
        return self.files[0].site

    @property
    def span(self) -> Period | None:
        """None for a mean that names no time, and so holds in any period."""
        return None if self.files[0].starts is None else Period(self.starts[0], self.stops[-1])

    def hours_in(self, period: Period) -> tuple[IntArray, IntArray]:
        first, stop = (np.clip((edge - period.start) // HOUR, 0, len(period)) for edge in (self.starts, self.stops))
        return first, stop

    def covers(self, period: Period) -> BoolArray:
        """Which hours have a record."""
        first, stop = (np.bincount(edge, minlength=len(period) + 1) for edge in self.hours_in(period))
        return np.asarray(np.cumsum(first - stop)[:-1] > 0)

    def blocks(
        self, chosen: IntArray | None = None, rows: slice = ALL, columns: slice = ALL
    ) -> Iterator[tuple[IntArray, FloatArray, bool]]:
        """Positions in ``starts``, and what `ConcentrationFile.read` gives for them."""
        chosen = np.arange(len(self.starts)) if chosen is None else chosen
        ny, nx = (1, 1) if isinstance(self.site, Spot) else (self.site.ny, self.site.nx)
        step = int(np.clip(_VALUES_PER_READ // (len(range(ny)[rows]) * len(range(nx)[columns])), 1, 168))
        for of_file in np.split(chosen, np.flatnonzero(np.diff(self.file[chosen])) + 1) if len(chosen) else ():
            file = self.files[self.file[of_file[0]]]
            with open_dataset(file.path) as dataset:
                for run in np.split(of_file, np.flatnonzero(np.diff(self.record[of_file]) != 1) + 1):
                    for positions in np.split(run, range(step, len(run), step)):
                        first = int(self.record[positions[0]])
                        values, complete = file.read(dataset, slice(first, first + len(positions)), rows, columns)
                        yield positions, values, complete

    def report_missing(self, period: Period) -> BoolArray:
        """Like `covers`, but says which hours are missing, and refuses a period without any record."""
        covered = self.covers(period)
        if not covered.any():
            cause = f"there is no {self.pollutant} for {period}; the files run from {self.span}."
            raise self.spec.error(cause, "Change the period or the files.", "path")
        if not covered.all():
            note(
                f"{self.spec.path} has no {self.pollutant} for {(~covered).sum():,} of {len(period):,} hours "
                f"({listing(period.hours[~covered], 3)}). They are left out, not taken as zero."
            )
        return covered


def open_series(spec: ConcentrationSource, pollutants: Sequence[str], *, required: bool = True) -> dict[str, Series]:
    """The series of each pollutant. Unless all are ``required``, those that the files hold, and at least one."""
    found: dict[str, list[ConcentrationFile]] = {pollutant: [] for pollutant in pollutants}
    names: dict[str, None] = {}
    for path in spec.path.files():
        with open_dataset(path) as dataset:
            names |= dict.fromkeys(map(str, dataset.variables))
            for pollutant, files in found.items():
                if (file := scan(dataset, path, spec, pollutant)) and (file.starts is None or len(file.starts)):
                    files.append(file)
    absent = [pollutant for pollutant, files in found.items() if not files]
    if (required and absent) or len(absent) == len(found) or set(absent) & set(spec.variables):
        raise spec.error(
            f"the files hold no {' or '.join(absent)}; their variables are {listing(names, 20)}.",
            f"Name the variable under `variables`, such as {{{absent[0]}: NAME}}.",
            "path",
        )
    return {pollutant: _joined(pollutant, spec, files) for pollutant, files in found.items() if files}


def _joined(pollutant: str, spec: ConcentrationSource, files: list[ConcentrationFile]) -> Series:
    """Where files overlap, the one that starts later wins."""
    starts = [np.array([ALWAYS.start]) if file.starts is None else file.starts for file in files]
    stops = [np.array([ALWAYS.stop]) if file.stops is None else file.stops for file in files]
    seen: dict[object, ConcentrationFile] = {}
    for file, times in zip(files, starts, strict=True):
        twin = seen.setdefault((times.min(), len(times) > 1 or file.path), file)
        if file.site != files[0].site and digest(file.site) != digest(files[0].site):
            cause = f"is on another grid than {short_path(files[0].path)}."
            raise InputError(cause, "Narrow the path to one domain.", file.path)
        if twin is not file or (file.starts is None and len(files) > 1):
            other = twin if twin is not file else next(each for each in files if each is not file)
            cause = f"holds {pollutant} for the same hours as {short_path(other.path)}."
            raise InputError(cause, "Narrow the path to one run.", file.path)
    counts = [len(times) for times in starts]
    file_of, record = np.repeat(np.arange(len(files)), counts), np.concatenate([np.arange(n) for n in counts])
    opening = np.repeat([times.min().astype(np.int64) for times in starts], counts)
    start, stop = np.concatenate(starts), np.concatenate(stops)
    order = np.lexsort((-opening, start))
    repeated = np.diff(start[order]) == 0 * HOUR
    if (repeated & (np.diff(opening[order]) == 0)).any():
        note(f"{spec.path} has several records of {pollutant} within one hour; the first of each hour is used.")
    kept = order[np.concatenate([[True], ~repeated])]
    stop = np.minimum(stop[kept], np.append(start[kept][1:], ALWAYS.stop))
    return Series(pollutant, spec, files, start[kept], stop, file_of[kept], record[kept])
