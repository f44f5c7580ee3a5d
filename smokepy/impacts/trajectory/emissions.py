"""The mass that emission files put into a column: from vehicles, from other low sources and from large stacks."""

from pathlib import Path

import numpy as np

from smokepy.codes.sectors import sector_lineage
from smokepy.config.model import Config
from smokepy.config.trajectory import TrajectorySpec
from smokepy.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from smokepy.core.errors import InputError, MissingInputError, listing, note, short_path
from smokepy.core.period import Period
from smokepy.io.emission_files import EmissionFile
from smokepy.io.paths import FilePattern
from smokepy.speciation.mechanisms import NONE, PARTICLES, mass_species

SOURCES = ("vehicular", "other", "stacks")
_WANTED = "{format: cf, path: out/mass.nc, mechanism: none, by: [sector, source_type]}"
_TONNES_PER_YEAR = 1e6 / (365 * 86400)  # in g/s
_VALUES_PER_READ = 4_000_000


def emission_pattern(config: Config, spec: TrajectorySpec) -> FilePattern:
    """The files that the section names, or else the output that suits best."""
    if spec.emissions:
        return spec.emissions
    suitable = [output for output in config.outputs if output.format == "cf" and "sector" in (output.by or ())]
    if not suitable:
        raise spec.error("no output keeps the sectors apart.", f"Add {_WANTED} to `outputs`, or name `emissions`.")
    masses = [output for output in suitable if (output.mechanism or config.mechanism).lower() in (NONE, PARTICLES)]
    return max(masses or suitable, key=lambda output: "source_type" in (output.by or ())).path


class Emissions:
    """The files of a period."""

    def __init__(self, pattern: FilePattern, spec: TrajectorySpec, period: Period) -> None:
        self._spec, self._species = spec, mass_species(spec.particles.pollutant)
        files = [EmissionFile.open(path) for path in pattern.existing(period.days.tolist())]
        self._files = [file for file in files if np.isin(file.times, period.hours).any()]
        held: dict[np.datetime64, Path] = {}
        for file in self._files:
            self._check(file)
            for hour in file.times:
                if hour in held:
                    cause = f"holds {hour}, and so does {short_path(held[hour])}."
                    raise InputError(cause, "Narrow the path to one series of files.", file.path)
                held[hour] = file.path
        if missing := [hour for hour in period.hours if hour not in held]:
            raise MissingInputError(
                f"there are no emissions for {listing(missing, 3)}; the trajectories need {period}.",
                "Make them with `smokepy run`, or change `start`, `count` or `hours`.",
                pattern.folder / pattern.text,
            )
        self.grid = self._files[0].grid
        self.paths = [file.path for file in self._files]

    def _check(self, file: EmissionFile) -> None:
        if file.units.get(self._species) != "g":
            cause = f"holds no mass of {self._spec.particles.pollutant}, only {listing(file.units)}."
            raise InputError(cause, f"Use an output such as {_WANTED}, or set `particles: {{pollutant: }}`.", file.path)
        if "sector" not in file.groups:
            raise InputError("does not keep the sectors apart.", f"Use an output such as {_WANTED}.", file.path)
        if file.grid != self._files[0].grid:
            cause = f"is on another grid than {short_path(self._files[0].path)}."
            raise InputError(cause, "Run the whole period again.", file.path)
        if "source_type" not in file.groups:
            note("The emission files are not `by` source_type, so stacks emit into the surface layer.")
        if not self._kinds(file)[0].any():
            note(f"No sector lies within {listing(self._spec.particles.vehicular_sectors)}, so nothing is vehicular.")

    def _kinds(self, file: EmissionFile) -> BoolArray:
        """Which of the file's groups belong to each of the `SOURCES`, as (source, group)."""
        labels = dict(zip(file.groups, np.meshgrid(*map(np.array, file.groups.values()), indexing="ij"), strict=True))
        roads = set(self._spec.particles.vehicular_sectors)
        vehicular = np.array([bool(roads & set(sector_lineage(str(code)))) for code in labels["sector"].ravel()])
        stacks = ~vehicular & (np.ravel(labels.get("source_type", "")) == "point")
        return np.stack([vehicular, ~vehicular & ~stacks, stacks])

    def fluxes(self, hours: TimeArray, cells: IntArray) -> FloatArray:
        """kg/(m² s) for pairs of hour and cell, as (source, pair). Nothing is emitted in cell -1."""
        rates = np.zeros((len(SOURCES), len(cells)))
        rows, columns = np.divmod(cells, self.grid.nx)
        for file in self._files:
            kinds = self._kinds(file).astype(float)
            step = max(1, _VALUES_PER_READ // (kinds.shape[1] * file.layers * self.grid.size))
            for first in range(0, len(file.times), step):
                times = file.times[first : first + step]
                if not (wanted := np.isin(hours, times) & (cells >= 0)).any():
                    continue
                row, column = rows[wanted], columns[wanted]
                window = np.s_[row.min() : row.max() + 1, column.min() : column.max() + 1]
                block = file.rates(self._species, slice(first, first + step), window=window).sum(axis=-3)
                values = block[..., np.searchsorted(times, hours[wanted]), row - row.min(), column - column.min()]
                if not (np.isfinite(values) & (values >= 0)).all():
                    raise InputError(f"{self._species} has missing or negative values.", "Write it again.", file.path)
                rates[:, wanted] = kinds @ values.reshape(kinds.shape[1], -1)
        small = rates[2] <= self._spec.large_stack_t_per_year * _TONNES_PER_YEAR
        rates[1] += rates[2] * small
        rates[2] *= ~small
        return np.asarray(rates / 1000 / self.grid.cell_areas_m2.ravel()[cells])
