"""From a config to each year's plan and accounts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from smokepy.biogenic.model import Vegetation
from smokepy.config.model import Config
from smokepy.config.outputs import OutputSpec
from smokepy.core.allocation import Allocation
from smokepy.core.errors import Problems
from smokepy.core.grid import Layers
from smokepy.core.notes import collecting, note
from smokepy.core.postings import Postings
from smokepy.engine.allocate import Allocator
from smokepy.engine.balance import InventoryBalance
from smokepy.engine.category import MassBalance, OutputSelection, SourceCategory
from smokepy.engine.domain import make_grid, make_layers
from smokepy.engine.factors import source_factors
from smokepy.engine.ledger import SPECIES_COLUMNS, Ledger
from smokepy.engine.merge import InventoryCategory
from smokepy.engine.plan import Plan, contents
from smokepy.engine.vegetation import VegetationCategory
from smokepy.io.cache import Cache
from smokepy.io.files import file_digest
from smokepy.io.paths import days_of
from smokepy.outputs.registry import format_of
from smokepy.run.batch import BatchTotals, Output
from smokepy.smoke.case import SmokeCase
from smokepy.weather.catalogue import Catalogue

_YEARS_KEPT = 3


def selection_of(output: OutputSpec, config: Config) -> OutputSelection:
    mechanism = format_of(output).mechanism(output, output.mechanism or config.mechanism)
    if format_of(output).layer_fractions:
        return OutputSelection(mechanism, stacks="fractions")
    return OutputSelection(mechanism, tuple(dict.fromkeys(output.by or ())), "inline" if output.inline else "gridded")


@dataclass(frozen=True)
class Year:
    plan: Plan
    postings: Postings  # up to the point where space and time come in
    balances: Sequence[MassBalance]
    notes: Sequence[str]

    def ledger(self, totals: BatchTotals, outputs: Sequence[Output]) -> Ledger:
        postings = Postings(self.postings.entries)
        implied = [
            balances.close(tally, postings) for balances, tally in zip(self.balances, totals.tallies, strict=True)
        ]
        rows = []
        for output in outputs:
            name = str(output.spec.path)
            for species in contents([self.plan], output.selection).species:
                amount = sum(category[output.selection.mechanism].get(species.name, 0.0) for category in implied)
                written = totals.written[name].get(species.name, 0.0)
                rows.append((self.plan.year, name, species.name, species.unit, amount, written))
        return Ledger(postings.table(self.plan.year), pd.DataFrame(rows, columns=SPECIES_COLUMNS))


class Planner:
    """Reads inputs as it first needs them. Make a new one to see files that have changed since."""

    def __init__(self, config: Config, cache: Cache, selections: Sequence[OutputSelection]) -> None:
        self.config, self._cache, self.selections = config, cache, list(dict.fromkeys(selections))
        self.grid = make_grid(config.grid)
        self.weather = Catalogue(config.weather or (), self.grid)
        self.allocator = Allocator(config, self.grid, self.weather, cache)
        self._smoke = SmokeCase(config, self.grid) if config.smoke else None
        self._years: dict[int, Year] = {}

    def __reduce__(self) -> tuple[type["Planner"], tuple[Config, Cache, list[OutputSelection]]]:
        """A copy in another process reads the inputs for itself."""
        return Planner, (self.config, self._cache, self.selections)

    @cached_property
    def layers(self) -> Layers:
        return make_layers(
            self.config, self.grid, self.weather.weather("plume", self.config.period.hours.years[0]).layers
        )

    def allocations(self, year: int, postings: Postings) -> list[Allocation]:
        mechanisms = list(dict.fromkeys(selection.mechanism for selection in self.selections))
        own = [self.allocator.allocate(year, mechanisms, postings)] if self.config.inventories else []
        return own + (self._smoke.allocations(year, mechanisms, postings) if self._smoke else [])

    def year(self, year: int) -> Year:
        found = self._years.pop(year, None) or self._compile(year)
        self._years = dict([*self._years.items(), (year, found)][-_YEARS_KEPT:])
        for message in found.notes:
            note(message)
        return found

    def _compile(self, year: int) -> Year:
        config, postings, problems = self.config, Postings(), Problems()
        vegetation_balances: list[VegetationCategory] = []
        categories: list[SourceCategory] = []
        balances: list[MassBalance] = []
        with collecting() as notes:
            with problems.caught():
                weather, layers = self.weather.weather("plume", year), self.layers
            with problems.caught():
                allocations = self.allocations(year, postings)
            if config.biogenic:
                with problems.caught():
                    vegetation = Vegetation.of(
                        config.biogenic, self.weather.weather("biogenic", year), year, self._cache
                    )
                    vegetation_balances = [VegetationCategory(vegetation, config, self.selections)]
            problems.raise_any()
            for allocation in allocations:
                terms = source_factors(allocation, year, self._cache)
                categories.append(InventoryCategory(allocation, terms, self.selections, weather, layers))
                balances.append(InventoryBalance(allocation, terms))
                if not terms.kg.any():
                    note(f"None of the emissions of {year} lies in the grid.")
        inputs = self._digests(year, [path for allocation in allocations for path in allocation.inputs])
        plan = Plan(year, self.grid, layers, config.layers is not None, [*categories, *vegetation_balances], inputs)
        return Year(plan, postings, [*balances, *vegetation_balances], notes)

    def _digests(self, year: int, more: Sequence[Path]) -> dict[str, str]:
        """Of the year's inputs. Each file of the output adds those of its own weather."""
        weather = [spec.path for spec in self.config.weather or ()]
        patterns = [pattern for pattern in self.config.inputs if pattern not in weather]
        paths = [path for pattern in patterns for path in pattern.existing(days_of(year)) or pattern.every_file()]
        return {str(path): file_digest(path) for path in dict.fromkeys([*paths, *more])}
