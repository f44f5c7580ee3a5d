"""The config's inventories for one year as one table: read, rescaled, cut along areas and nested."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely
from scipy import sparse

from smokepy.codes.pollutants import COARSE_PM, PM10
from smokepy.codes.regions import region_lineage
from smokepy.config.model import Config
from smokepy.core.errors import InputError, suggestion
from smokepy.core.grid import Grid, lonlat_bounds
from smokepy.core.inventory import TEXT_COLUMNS, Inventory
from smokepy.core.notes import collecting
from smokepy.core.period import year_weights
from smokepy.core.postings import Postings
from smokepy.core.rules import Match
from smokepy.core.types import FloatArray
from smokepy.engine.areas import ScenarioAreas
from smokepy.engine.assign import Assigner
from smokepy.engine.gridding import without_unbordered
from smokepy.inventories.assemble import Inventories
from smokepy.inventories.gridded.checks import check_gridded
from smokepy.inventories.gridded.nesting import check_nesting, nest
from smokepy.inventories.gridded.rescale import rescale
from smokepy.inventories.scenario.tables import factor_rules
from smokepy.io.cache import Cache
from smokepy.io.files import digest
from smokepy.spatial.borders import Borders
from smokepy.spatial.geography import Geography
from smokepy.spatial.recipes import AREA, with_recipes
from smokepy.spatial.surrogates import Surrogates


class _Frame(Borders):
    """One region around a grid, for laying a surrogate over it where the config has no `regions`."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(())
        self.shapes = {"the grid": shapely.box(*lonlat_bounds(grid))}

    @property
    def digest(self) -> str:
        return digest([shape.wkt for shape in self.shapes.values()])


class Preparer:
    def __init__(self, config: Config, grid: Grid, cache: Cache) -> None:
        self._config, self._grid, self._cache = config, grid, cache
        self.borders = Borders(config.regions or ())
        self.zones = ScenarioAreas(config, self.borders, grid, self.surrogates)
        geography = Geography(grid, self.borders, lambda: self.zones.shapes, self._amounts, cache)
        self._inventories = Inventories(
            config.inventories, grid, self.borders, config.ignore_pollutants or (), geography
        )
        self._surrogates: Surrogates | None = None
        self._kinds: dict[int, Inventory | None] = {}

    def surrogates(self, territories: Sequence[str], grid: Grid | None = None) -> Surrogates:
        if grid and grid != self._grid:
            return Surrogates(self._config.surrogates, self.borders, territories, grid, self._cache)
        if self._surrogates is None or self._surrogates.territories != list(territories):
            self._surrogates = Surrogates(self._config.surrogates, self.borders, territories, self._grid, self._cache)
        return self._surrogates

    def _amounts(self, name: str, grid: Grid, year: int) -> FloatArray:
        """Not normalised by region, so that the two sides of a border can be compared."""
        if name == AREA:
            return grid.cell_areas_m2.ravel()
        borders = self.borders if self.borders.specs else _Frame(grid)
        widest = [code for code in borders.shapes if len(set(region_lineage(code)) & set(borders.shapes)) == 1]
        source = Surrogates(self._config.surrogates, borders, widest, grid, self._cache)
        path = with_recipes(self._config.surrogates)[name].path
        editions = year_weights(year, path.years() or [year]) if path and path.span != "period" else {year: 1.0}
        amounts = [share * source.weights(name, each).inside.sum(axis=0) for each, share in editions.items()]
        return np.asarray(np.sum(amounts, axis=0))

    def _check(self) -> None:
        config = self._config
        check_nesting(config.inventories)
        known = [*with_recipes(config.surrogates), AREA]
        for spec in config.inventories.values():
            for name in (name for name in spec.downscale.values() if name not in known):
                raise spec.error(f'there is no surrogate "{name}".', suggestion(name, known), "downscale")

    def of_year(
        self, year: int, postings: Postings, is_usable: Callable[[str], bool] = lambda pollutant: True
    ) -> tuple[Inventory, sparse.csr_array]:
        """The rows, and the gridding rows that their column ``gridding_row`` points to where it is set."""
        config, specs = self._config, self._config.inventories
        self._check()
        bits = self.zones.bits
        found = self._inventories.of_year(year, postings, is_usable, self._named_regions(year))
        for name, each in found.items():
            check_gridded(name, each, specs[name], year, config.period.hours)
        found = rescale(found, specs, postings)
        inventory = Inventory.concatenate(
            [without_unbordered(each, specs[name], self.borders, postings) for name, each in found.items()]
        )
        if not len(inventory):
            raise config.error(
                f"no emissions are left for {year}.", "Check `only` and `ignore_pollutants`.", "inventories"
            )
        inventory, gridding_rows = self.zones.marked(inventory, lambda rows: Assigner(config, rows).surrogate(), year)
        return nest(inventory, specs, {name: bits[name] for name in specs if name in bits}, postings), gridding_rows

    def _named_regions(self, year: int) -> set[str]:
        config = self._config
        matches: list[Match] = [rule.match.codes for rule in config.rules]
        matches += [step.match.codes for step in config.scenario]
        matches += [spec.only.codes for spec in config.inventories.values() if spec.only]
        matches += [rule.match for step in config.scenario if step.table for rule in factor_rules(step.table, year)]
        return {code for match in matches for code in match.get("region", ())}

    def in_other_year(self, year: int, test: Callable[[Inventory], bool]) -> bool:
        """Whether a test holds for the kinds of source of another year of the period."""
        for other in sorted(self._config.period.hours.years, key=lambda each: each not in self._kinds):
            if other != year and (kinds := self._kinds_of(other)) and test(kinds):
                return True
        return False

    def _kinds_of(self, year: int) -> Inventory | None:
        if year not in self._kinds:
            try:
                with collecting(pass_on=False):
                    inventory, _ = self.of_year(year, Postings())
            except InputError:  # that year reports it when its turn comes
                self._kinds[year] = None
            else:
                kinds = inventory.take(inventory.grouped(*TEXT_COLUMNS, "zones")[1])
                coarse = kinds.take(kinds.has("pollutant", PM10)).with_columns(pollutant=COARSE_PM)
                self._kinds[year] = kinds.with_rows(coarse)
        return self._kinds[year]
