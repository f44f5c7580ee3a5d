"""Each region's shares by cell, from the proxy files of a named surrogate and its fallbacks (SMOKE's Grdmat)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from smokepy.config.spatial import SurrogateSpec
from smokepy.core.arrays import AnyArray, BoolArray, FloatArray
from smokepy.core.errors import InputError, note, suggestion
from smokepy.core.grid import Grid, lonlat_bounds
from smokepy.core.period import year_weights
from smokepy.core.shapes import clipped
from smokepy.io.cache import Arrays, Cache
from smokepy.io.fields.opening import field_format
from smokepy.io.files import digest, file_digest
from smokepy.spatial.borders import Borders
from smokepy.spatial.composition import Composer, editions_of
from smokepy.spatial.coverage import Outlines
from smokepy.spatial.proxies import overlay_files
from smokepy.spatial.proxy_tables import is_table
from smokepy.spatial.recipes import AREA, with_recipes
from smokepy.spatial.subregions import Subregions
from smokepy.spatial.weights import Weights, area_weights, reciprocal

_NOT_OF_THE_OVERLAY = {"path", "recipe", "fallback", "fill", "min_coverage", "only"}
_ANY_YEAR = 2200  # the latest edition of dated files


@dataclass(frozen=True)
class Summed:
    weights: Weights
    coverage: FloatArray  # the share of each territory's area that the data reach
    reach: AnyArray  # their outline, as WKB
    is_survey: bool


class Overlays:
    def __init__(self, specs: Mapping[str, SurrogateSpec], borders: Borders, cache: Cache) -> None:
        self._specs, self._borders, self._cache = specs, borders, cache

    def area(self, subregions: Subregions) -> Weights:
        return Weights.unpacked(
            self._cache.fetch("area", subregions.key, lambda: area_weights(subregions.pieces).packed())
        )

    def summed(self, spec: SurrogateSpec, year: int | None, subregions: Subregions) -> Summed:
        """All surrogates that read the same files in the same way are summed together, in one pass."""
        paths = spec.files.files(year)
        names = {path.name for path in paths}
        if len({re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", "", name) for name in names}) < len(names):
            note(f"The files of {spec.files} are added up as tiles. If they are years, write {{year}} in the path.")
        alike = {
            _measure(other): other
            for other in self._specs.values()
            if other.path == spec.path and not other.within and _reading(other, paths[0]) == _reading(spec, paths[0])
        }
        measures = sorted(alike)

        def build() -> Arrays:
            pieces = subregions.pieces
            found = overlay_files(paths, [alike[measure] for measure in measures], pieces, self._borders.land)
            reached = Outlines.of(clipped(pieces.whole(pieces.needed), found.reach)).areas_m2()
            arrays = {
                "coverage": np.minimum(
                    subregions.sums(reached) * reciprocal(subregions.sums(pieces.region_areas_m2)), 1
                ),
                "reach": np.frombuffer(shapely.to_wkb(found.reach), dtype=np.uint8),
                "is_survey": np.array(found.is_survey),
            }
            for number, weights in enumerate(found.weights):
                arrays |= weights.packed(f"{number}_")
            return arrays

        key = [subregions.key, _reading(spec, paths[0]), measures, [(path.name, file_digest(path)) for path in paths]]
        arrays = self._cache.fetch("surrogate", key, build)
        weights = Weights.unpacked(arrays, f"{measures.index(_measure(spec))}_")
        return Summed(weights, arrays["coverage"], arrays["reach"], bool(arrays["is_survey"]))


def _measure(spec: SurrogateSpec) -> str:
    return spec.model_dump_json(exclude=_NOT_OF_THE_OVERLAY)


def _reading(spec: SurrogateSpec, path: Path) -> str:
    """Equal for surrogates that can share a pass over a file, and its outline."""
    if field_format(path):
        return digest(spec.layer, spec.crs, spec.legend)
    return digest(spec.layer, spec.crs, spec.legend, bool(spec.fill), _measure(spec) if is_table(path) else None)


class Surrogates:
    """The surrogates of a list of territories on a grid. Overlays are done on demand, and cached."""

    def __init__(
        self, specs: Mapping[str, SurrogateSpec], borders: Borders, territories: Sequence[str], grid: Grid, cache: Cache
    ) -> None:
        self.specs, self.territories = with_recipes(specs), list(territories)
        self._borders, self._grid = borders, grid
        self._overlays = Overlays(self.specs, borders, cache)

    @cached_property
    def _composer(self) -> Composer:
        subdivided = any(spec.within for spec in self.specs.values())
        subregions = Subregions.of(self._borders, self.territories, self._grid, subdivided=subdivided)
        return Composer(self.specs, self._overlays, subregions, year=_ANY_YEAR)

    def applies(self, name: str) -> BoolArray:
        """The territories that a surrogate is meant for: land, sea areas or both."""
        return self._composer.applies(name)

    def shares(self, name: str, year: int, wanted: BoolArray) -> tuple[Weights, list[str]]:
        """Territories by cells, and the surrogate that each one got. Only the wanted territories are filled."""
        present = self.weights(AREA, year).inside.sum(axis=1) > 0
        weights, used = replace(self._composer, year=year).first_of(name, wanted & present)
        joined = self._composer.subregions.joined(weights)
        return Weights(joined.inside, np.where(present, joined.outside, 1.0)), list(used)

    def weights(self, name: str, year: int = _ANY_YEAR) -> Weights:
        """By territory, without fallbacks. A plain file keeps its own unit: a count, m or m².

        A surrogate that is made from several has no unit, and is scaled to the area of each territory.
        """
        subregions, spec = self._composer.subregions, self.specs.get(name)
        if name == AREA:
            return subregions.joined(self._overlays.area(subregions))
        if spec is None:
            raise InputError(f'there is no surrogate "{name}".', suggestion(name, [*self.specs, AREA]))
        if spec.parts:
            area = self.weights(AREA, year)
            made = replace(self._composer, year=year).own(name, area.inside.sum(axis=1) > 0)
            return subregions.joined(made).scaled(area.total)
        editions = [
            self._overlays.summed(spec, edition, subregions).weights.scaled(np.full(len(subregions.codes), share))
            for edition, share in editions_of(spec, year).items()
        ]
        return subregions.joined(sum(editions[1:], editions[0]))


class _Frame(Borders):
    """One region around a grid, for laying a surrogate over it where the config has no `regions`."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(())
        self.shapes = {"the grid": shapely.box(*lonlat_bounds(grid))}

    @property
    def digest(self) -> str:
        return digest([shape.wkt for shape in self.shapes.values()])


def amounts_by_cell(
    specs: Mapping[str, SurrogateSpec], borders: Borders, cache: Cache, name: str, grid: Grid, year: int
) -> FloatArray:
    """Not normalised by region, so that the two sides of a border can be compared."""
    if name == AREA:
        return grid.cell_areas_m2.ravel()
    borders = borders if borders.specs else _Frame(grid)
    source = Surrogates(specs, borders, borders.widest, grid, cache)
    path = with_recipes(specs)[name].path
    editions = year_weights(year, path.years() or [year]) if path and path.span != "period" else {year: 1.0}
    amounts = [share * source.weights(name, each).inside.sum(axis=0) for each, share in editions.items()]
    return np.asarray(np.sum(amounts, axis=0))
