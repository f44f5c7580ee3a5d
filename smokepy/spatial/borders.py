"""The polygons of regions."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from smokepy.codes.regions import area_kind, country_of, former_countries, region_code, region_lineage
from smokepy.config.spatial import RegionsSpec
from smokepy.core.arrays import AnyArray, FloatArray
from smokepy.core.errors import InputError, blaming, note
from smokepy.core.shapes import containing, valid_polygons
from smokepy.io.files import digest, file_digest
from smokepy.io.vectors import field_text, read_features
from smokepy.shipped import shipped_rows

EMEP_DOMAIN = (-30.0, 30.0, 90.0, 82.0)  # west, south, east, north


class Borders:
    """Regions by code, in longitude and latitude. The files are read on first use."""

    def __init__(self, specs: Sequence[RegionsSpec]) -> None:
        self.specs = specs

    @property
    def digest(self) -> str:
        return digest([(spec, [file_digest(path) for path in spec.path.files()]) for spec in self.specs])

    @cached_property
    def shapes(self) -> dict[str, shapely.Geometry]:
        """The regions that the files name. The first entry under `regions` that has a code supplies it."""
        found: dict[str, shapely.Geometry] = {}
        for spec in self.specs:
            found = _read(spec) | found
        return found

    @cached_property
    def _parts(self) -> dict[str, list[str]]:
        """The widest polygons within each region."""
        parts = defaultdict(list)
        for code in self.shapes:
            for wider in list(region_lineage(code))[1:]:
                parts[wider].append(code)
                if wider in self.shapes:
                    break
        return dict(parts)

    def subregions(self, code: str) -> Sequence[str]:
        """The widest regions within a region that have a polygon."""
        return self._parts.get(code, ())

    def _is_drawn(self, code: str) -> bool:
        return code in self.shapes or code in self._parts

    def territory(self, code: str) -> str | None:
        """The code whose shape stands for a region: its own, or its country's for one of EMEP's parts."""
        if self._is_drawn(code):
            return code
        alike = [other for other in self.shapes if other.casefold() == code.casefold()]
        if alike:
            return alike[0]
        country = country_of(code)
        if area_kind(code) == "part" and country and self.territory(country):
            note(f"{code} has no polygon of its own and is spread over all of {country}.")
            return country
        if (members := former_countries().get(code)) and all(self._is_drawn(member) for member in members):
            return code
        if code in _sea_outlines():
            if any(spec.sea_areas for spec in self.specs):
                note("Sea areas without a polygon in `regions` take built-in outlines, which are not EMEP's own.")
                return code
            note("`sea_areas: true` under `regions` would give EMEP's sea areas approximate outlines.")
        return None

    def shape(self, territory: str) -> shapely.Geometry:
        if territory in self.shapes:
            return self.shapes[territory]
        if territory not in self._parts and territory in former_countries():
            return shapely.union_all([self.shape(member) for member in former_countries()[territory]])
        if territory not in self._parts:
            sea = shapely.from_wkt(_sea_outlines()[territory])
            return shapely.difference(sea, shapely.union_all(self.land[shapely.intersects(self.land, sea)]))
        shape = shapely.union_all([self.shapes[code] for code in self._parts[territory]])
        return _reported_territory(territory, shape) if all(spec.territory == "emep" for spec in self.specs) else shape

    @cached_property
    def widest(self) -> list[str]:
        """The regions that lie in no other."""
        return [code for code in self.shapes if not set(list(region_lineage(code))[1:]) & set(self.shapes)]

    @cached_property
    def land(self) -> AnyArray:
        return np.array([self.shapes[code] for code in self.widest if area_kind(code) != "sea"], dtype=object)

    def locate(self, lon: FloatArray, lat: FloatArray) -> AnyArray:
        """The finest region of each point; empty text where there is none."""
        codes = sorted(self.shapes, key=lambda code: -len(region_lineage(code)))
        owner = containing(np.array([self.shapes[code] for code in codes], dtype=object), lon, lat)
        return np.array([*codes, ""], dtype=object)[owner]


def _sea_outlines() -> dict[str, str]:
    return {row["code"]: row["outline"] for row in shipped_rows("surrogates/sea_areas.csv")}


def _read(spec: RegionsSpec) -> dict[str, shapely.Geometry]:
    parts = defaultdict(list)
    for path in spec.path.files():
        features = read_features(path, [spec.code], spec.layer, spec.crs)
        if not len(features.shapes) or (shapely.get_dimensions(features.shapes) < 2).any():
            raise InputError("does not hold polygons.", "Give `regions` a file of areas, not of border lines.", path)
        texts = field_text(features.fields[spec.code])
        scheme = "nuts" if "nuts" in spec.code.lower() or texts.str.fullmatch("FR[A-FH-M]").any() else None
        for position, text, shape in zip(texts.index, texts, valid_polygons(features.shapes), strict=True):
            with blaming(InputError, path, f"feature {position + 1}"):
                parts[region_code(text or "unnamed", scheme)].append(shape)
    shapes = {code: found[0] if len(found) == 1 else shapely.union_all(found) for code, found in parts.items()}
    if spec.territory == "emep":
        shapes = {code: _reported_territory(code, shape) for code, shape in shapes.items()}
    return shapes


def _reported_territory(code: str, shape: shapely.Geometry) -> shapely.Geometry:
    domain = shapely.box(*EMEP_DOMAIN)
    if area_kind(code) != "country" or domain.contains(shape.envelope) or not domain.intersects(shape):
        return shape
    return shapely.buffer(shapely.intersection(shape, domain), 0)
