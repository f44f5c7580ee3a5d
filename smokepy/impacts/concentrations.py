"""A pollutant's concentrations at the ground, from the files of a model run, a block of records at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from smokepy.config.impacts import ConcentrationSpec
from smokepy.core.errors import InputError, listing, short_path
from smokepy.core.geodesy import distance_m
from smokepy.core.grid import Grid
from smokepy.core.notes import note
from smokepy.core.period import HOUR, Period
from smokepy.core.types import BoolArray, FloatArray, IntArray, TimeArray, compiled
from smokepy.io.concentration_files import ALWAYS, ConcentrationFile, Place, scan
from smokepy.io.netcdf import open_netcdf
from smokepy.spatial.cells import grid_shares

_VALUES_PER_READ = 2_200_000
_CELLS_IN_CACHE = 1024
_ALL = slice(None)


@dataclass(frozen=True)
class Series:
    """Records in order of time, none overlapping another."""

    pollutant: str
    spec: ConcentrationSpec
    files: Sequence[ConcentrationFile]
    starts: TimeArray
    stops: TimeArray
    file: IntArray
    record: IntArray

    @property
    def site(self) -> Grid | Place:
        return self.files[0].site

    @property
    def span(self) -> Period | None:
        """None for a mean that names no time, and so holds in any period."""
        return None if self.files[0].starts is None else Period(self.starts[0], self.stops[-1])

    def _hours_in(self, period: Period) -> tuple[IntArray, IntArray]:
        first, stop = (np.clip((edge - period.start) // HOUR, 0, len(period)) for edge in (self.starts, self.stops))
        return first, stop

    def covers(self, period: Period) -> BoolArray:
        """Which hours have a record."""
        first, stop = (np.bincount(edge, minlength=len(period) + 1) for edge in self._hours_in(period))
        return np.asarray(np.cumsum(first - stop)[:-1] > 0)

    def blocks(
        self, chosen: IntArray | None = None, rows: slice = _ALL, columns: slice = _ALL
    ) -> Iterator[tuple[IntArray, FloatArray, bool]]:
        """Positions in ``starts``, and what `ConcentrationFile.read` gives for them."""
        chosen = np.arange(len(self.starts)) if chosen is None else chosen
        ny, nx = (self.site.ny, self.site.nx) if isinstance(self.site, Grid) else (1, 1)
        step = int(np.clip(_VALUES_PER_READ // (len(range(ny)[rows]) * len(range(nx)[columns])), 1, 168))
        for of_file in np.split(chosen, np.flatnonzero(np.diff(self.file[chosen])) + 1) if len(chosen) else ():
            file = self.files[self.file[of_file[0]]]
            with open_netcdf(file.path, masked=False) as dataset:
                for run in np.split(of_file, np.flatnonzero(np.diff(self.record[of_file]) != 1) + 1):
                    for positions in np.split(run, range(step, len(run), step)):
                        first = int(self.record[positions[0]])
                        values, complete = file.read(dataset, slice(first, first + len(positions)), rows, columns)
                        yield positions, values, complete

    def weighted_sums(self, weights: FloatArray, period: Period, grid: Grid) -> tuple[FloatArray, FloatArray]:
        """For (kind, hour) weights: the sums of weight x concentration, and of the weights that met a value.

        Both are (kind, cell of ``grid``). A cell that is partly without data counts by the share that has some.
        """
        shares, rows, columns = self._shares_of(grid)
        first, stop = self._hours_in(period)
        running = np.concatenate([np.zeros((len(weights), 1)), np.cumsum(weights, axis=1)], axis=1)
        by_record = running[:, stop] - running[:, first]
        chosen = np.flatnonzero(by_record.any(axis=0))
        sums, met = np.zeros((2, len(weights), shares.shape[1]))
        met_everywhere = np.zeros(len(weights))
        for positions, block, complete in self.blocks(chosen, rows, columns):
            kinds = np.flatnonzero(by_record[:, positions].any(axis=1))
            weight, values = by_record[np.ix_(kinds, positions)], block.reshape(len(positions), -1)
            if not complete:
                known = ~np.isnan(values)
                _add_products(met, kinds, weight, known.astype(np.float32))
                values = np.where(known, values, np.float32(0))
            else:
                met_everywhere[kinds] += weight.sum(axis=1)
            _add_products(sums, kinds, weight, np.ascontiguousarray(values))
        met += met_everywhere[:, None]
        return np.ascontiguousarray((shares @ sums.T).T), np.ascontiguousarray((shares @ met.T).T)

    def _shares_of(self, grid: Grid) -> tuple[sparse.csr_array, slice, slice]:
        """The cells of a grid by those of the smallest window of ours that holds them; and that window."""
        site = self.site
        if isinstance(site, Place):
            middle = grid.to_lonlat(grid.x.mean(keepdims=True), grid.y.mean(keepdims=True))
            kilometres = distance_m(np.array([site.lon]), np.array([site.lat]), *middle)[0] / 1000
            note(
                f"{self.spec.path} holds one place, {site.lon:g}°E {site.lat:g}°N, {kilometres:.0f} km from the "
                "middle of the grid. Its values stand in for every cell."
            )
            return sparse.csr_array(np.ones((grid.size, 1))), _ALL, _ALL
        shares = grid_shares(site, grid)
        if not shares.nnz:
            raise self.spec.error("the concentrations lie outside the grid.", "Check the grid and the files.", "path")
        row, column = np.divmod(shares.indices, site.nx)
        rows, columns = (slice(int(each.min()), int(each.max()) + 1) for each in (row, column))
        height, width = rows.stop - rows.start, columns.stop - columns.start
        within = (row - rows.start) * width + column - columns.start
        return sparse.csr_array((shares.data, within, shares.indptr), (grid.size, height * width)), rows, columns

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


@compiled
def _add_products(sums: FloatArray, kinds: IntArray, weight: FloatArray, values: FloatArray) -> None:
    """``sums[kinds] += weight @ values``. A matrix library is several times slower on so few rows."""
    records, cells = values.shape
    in_fours = records - records % 4
    for first in range(0, cells, _CELLS_IN_CACHE):
        stop = min(first + _CELLS_IN_CACHE, cells)
        partial = np.zeros((len(kinds), stop - first), dtype=np.float32)
        for record in range(0, in_fours, 4):
            a, b = values[record, first:stop], values[record + 1, first:stop]
            c, d = values[record + 2, first:stop], values[record + 3, first:stop]
            for kind in range(len(kinds)):
                row, w = partial[kind], weight[kind, record : record + 4]
                wa, wb, wc, wd = np.float32(w[0]), np.float32(w[1]), np.float32(w[2]), np.float32(w[3])
                for cell in range(len(row)):
                    row[cell] += (wa * a[cell] + wb * b[cell]) + (wc * c[cell] + wd * d[cell])
        for kind in range(len(kinds)):
            row, total = partial[kind], sums[kinds[kind], first:stop]
            for cell in range(len(row)):
                total[cell] += row[cell]
            for record in range(in_fours, records):
                for cell in range(len(row)):
                    total[cell] += weight[kind, record] * values[record, first + cell]


def open_series(spec: ConcentrationSpec, pollutants: Sequence[str], *, required: bool = True) -> dict[str, Series]:
    """The series of each pollutant. Unless all are ``required``, those that the files hold, and at least one."""
    found: dict[str, list[ConcentrationFile]] = {pollutant: [] for pollutant in pollutants}
    names: dict[str, None] = {}
    for path in spec.path.files():
        with open_netcdf(path) as dataset:
            names |= dict.fromkeys(dataset.variables)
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


def _joined(pollutant: str, spec: ConcentrationSpec, files: list[ConcentrationFile]) -> Series:
    """Where files overlap, the one that starts later wins."""
    starts = [np.array([ALWAYS.start]) if file.starts is None else file.starts for file in files]
    stops = [np.array([ALWAYS.stop]) if file.stops is None else file.stops for file in files]
    seen: dict[object, ConcentrationFile] = {}
    for file, times in zip(files, starts, strict=True):
        twin = seen.setdefault((times.min(), len(times) > 1 or file.path), file)
        if file.site != files[0].site:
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
