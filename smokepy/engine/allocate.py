"""The config's inventories for one year, combined, changed by the scenario and given their profiles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from smokepy.config.model import Config
from smokepy.core.allocation import Allocation, Windows
from smokepy.core.arrays import group_rows
from smokepy.core.errors import Problems, cause_and_remedy
from smokepy.core.grid import Grid
from smokepy.core.inventory import Inventory
from smokepy.core.notes import collecting
from smokepy.core.postings import Postings
from smokepy.core.profiles import Plume
from smokepy.core.types import BoolArray, FloatArray
from smokepy.engine.assign import Assigner
from smokepy.engine.factors import window_shares
from smokepy.engine.gridding import collapse_cells, place
from smokepy.engine.prepare import Preparer
from smokepy.engine.traffic import Traffic
from smokepy.inventories.coarse import add_coarse_particles
from smokepy.inventories.scenario.steps import PARTICLES, Step, apply_steps, check_steps, cut_by_dates, step_label
from smokepy.io.cache import Cache
from smokepy.spatial.surrogates import Surrogates
from smokepy.speciation.mechanisms import Mechanism, mechanism
from smokepy.weather.catalogue import Catalogue
from smokepy.weather.columns import has_wind


@dataclass(frozen=True)
class _Sources:
    inventory: Inventory
    gridding_rows: sparse.csr_array  # of the rows that have a ``gridding_row``
    windows: BoolArray | None = None  # of the rows that have a ``window``


class Allocator:
    def __init__(self, config: Config, grid: Grid, weather: Catalogue, cache: Cache) -> None:
        self._config, self._grid, self._weather, self._cache = config, grid, weather, cache
        self._preparer = Preparer(config, grid, cache)
        self.borders = self._preparer.borders
        self.traffic = Traffic(config.urban, grid, self.borders, cache) if config.urban else None

    def surrogates(self, territories: Sequence[str]) -> Surrogates:
        return self._preparer.surrogates(territories)

    def inventory(self, year: int, postings: Postings) -> Inventory:
        """After the scenario, with coarse PM, and with the cells of gridded inventories joined."""
        return self._sources(year, postings, lambda pollutant: True).inventory

    def allocate(self, year: int, mechanisms: Sequence[str], postings: Postings) -> Allocation:
        sources = self._sources(year, postings, partial(self._is_usable, mechanisms))
        return self._in_city(self._assigned(sources, year, mechanisms), year, postings)

    def _in_city(self, allocation: Allocation, year: int, postings: Postings) -> Allocation:
        return self.traffic.applied(allocation, year, postings) if self.traffic else allocation

    def _is_usable(self, mechanisms: Sequence[str], pollutant: str) -> bool:
        """Whether every mechanism has a split for a pollutant."""
        try:
            found = [mechanism(name, self._config.mechanisms, [pollutant]) for name in mechanisms]
        except ValueError:  # an unknown mechanism, which `_mechanism` reports
            return True
        return all(pollutant in each.splits or each.split(pollutant, "") is not None for each in found)

    def _sources(self, year: int, postings: Postings, is_usable: Callable[[str], bool]) -> _Sources:
        config, preparer = self._config, self._preparer
        # Coarse PM is a difference in each cell, so the particles keep their cells until it is taken.
        inventory, gridding_rows, _ = collapse_cells(*preparer.of_year(year, postings, is_usable), but=PARTICLES)
        bits = preparer.zones.bits
        steps = [Step(step_label(n + 1, spec), spec, bits.get(n, 0)) for n, spec in enumerate(config.scenario)]
        problems = Problems()
        with problems.caught():
            check_steps(steps, inventory, year, config.period.hours, partial(preparer.in_other_year, year))
        if problems:  # the rules' faults are shown with them
            with problems.caught():
                self._assigned(
                    _Sources(*collapse_cells(add_coarse_particles(inventory, Postings()), gridding_rows)[:2]), year, ()
                )
            problems.raise_any()
        inventory, windows = cut_by_dates(inventory, steps, year)
        if len(windows) == 1:
            inventory = add_coarse_particles(apply_steps(inventory, steps, windows, year, postings), postings)
            return _Sources(*collapse_cells(inventory, gridding_rows)[:2])

        def shares(rows: Inventory) -> FloatArray:
            joined, matrix, position = collapse_cells(rows.with_columns(window_share=np.ones(len(rows))), gridding_rows)
            with collecting(pass_on=False):
                allocation = self._assigned(_Sources(joined, matrix, windows), year, (), check_rules=False)
                return window_shares(self._in_city(allocation, year, Postings()), year, self._cache)[position]

        inventory = apply_steps(inventory.with_columns(window_share=shares(inventory)), steps, windows, year, postings)
        inventory = _with_coarse_by_window(inventory, shares, postings)
        inventory = inventory.with_columns(kg=inventory.kg * inventory.numbers("window_share"))
        return _Sources(*collapse_cells(inventory, gridding_rows)[:2], windows)

    def _assigned(
        self, sources: _Sources, year: int, mechanisms: Sequence[str], *, check_rules: bool = True
    ) -> Allocation:
        inventory, given = sources.inventory, sources.gridding_rows
        assigner, problems = Assigner(self._config, inventory), Problems()
        if check_rules:
            with problems.caught():
                assigner.check_rules_match(partial(self._preparer.in_other_year, year))
        with problems.caught():
            zones = assigner.setting("time_zone")
            gridding, surrogate = place(
                inventory, given, assigner.surrogate(), zones, self.surrogates, self.borders, self._grid, year
            )
        with problems.caught():
            temporal = assigner.temporal()
        with problems.caught():
            modulation = assigner.modulation(lambda: self._weather.weather("modulation", year))
        with problems.caught():
            speciation = {name: assigner.speciation(self._mechanism(name, inventory)) for name in mechanisms}
        with problems.caught():
            vertical = assigner.vertical()
            plumes = vertical.where(lambda each: isinstance(each, Plume))
            if plumes.any() and not has_wind(self._weather.weather("plume", year)):
                vertical = assigner.without_wind(vertical)
        problems.raise_any()
        windows = None
        if sources.windows is not None:
            windows = Windows(sources.windows, inventory.rows["window"].to_numpy(), inventory.numbers("window_share"))
        return Allocation(
            assigner.with_stacks(plumes),
            gridding,
            surrogate,
            temporal,
            vertical,
            modulation,
            speciation,
            keeps_cell_totals=assigner.keeps_cell_totals(),
            inline=plumes & inventory.has("source_type", "point"),
            windows=windows,
        )

    def _mechanism(self, name: str, inventory: Inventory) -> Mechanism:
        try:
            return mechanism(name, self._config.mechanisms, inventory.names("pollutant"))
        except ValueError as error:
            section = next((output for output in self._config.outputs if output.mechanism == name), self._config)
            raise section.error(*cause_and_remedy(error), "mechanism") from None


def _with_coarse_by_window(
    inventory: Inventory, shares: Callable[[Inventory], FloatArray], postings: Postings
) -> Inventory:
    """Coarse PM within each window. It has profiles of its own, and so its own share of the year in each."""
    by_window = group_rows([inventory.source, inventory.rows["window"].to_numpy()])[0]
    of_whole_years = Postings()
    both = add_coarse_particles(inventory.with_columns(source=by_window, own_source=inventory.source), of_whole_years)
    if len(both) == len(inventory):
        return inventory
    share = shares(both)[len(inventory) :]
    for posting, detail, derived, kg in of_whole_years.entries:
        postings.post(posting, derived, kg * share, detail)
    return both.with_columns(
        source=both.rows["own_source"].to_numpy(), window_share=np.append(inventory.numbers("window_share"), share)
    )
