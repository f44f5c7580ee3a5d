"""Whether `regions` has the polygons that totals need, and whether they are the countries that their codes name.

The time zones' own map is the witness: each zone belongs to one country.
"""

from functools import lru_cache

import numpy as np
import shapely

from smokepy.codes.regions import area_kind, country_of
from smokepy.config.inventories import InventorySpec
from smokepy.core.errors import listing, note
from smokepy.core.inventory import Inventory
from smokepy.core.postings import EXCLUDED, Postings
from smokepy.spatial.borders import Borders
from smokepy.temporal.clocks import countries_at

_BEYOND_DEGREES = 0.5  # past generalised coasts and territorial waters
_MOST_BEYOND = 0.2  # of that outline may lie in the country: its waters and small islands


def check_parts(territory: str, borders: Borders) -> bool:
    """Whether a region is made from its parts. An error if they are plainly not all of a country."""
    parts = borders.subregions(territory)
    if territory in borders.shapes or not parts:
        return False
    is_country = country_of(territory) == territory and not any(map(area_kind, parts))
    if is_country and _share_beyond(territory, tuple(borders.shapes[code] for code in parts)) > _MOST_BEYOND:
        raise borders.specs[0].error(
            f"{territory} has no polygon, and {listing(parts)} cover only a part of it, which would get all of "
            "its emissions.",
            "Give the borders of the whole country, also where they lie outside the grid.",
        )
    return True


@lru_cache(maxsize=128)
def _share_beyond(country: str, parts: tuple[shapely.Geometry, ...]) -> float:
    widened = shapely.buffer(shapely.convex_hull(shapely.get_parts(parts)), _BEYOND_DEGREES, quad_segs=2)
    outline = shapely.union_all(widened).boundary
    places = shapely.line_interpolate_point(outline, np.linspace(0, 1, 200), normalized=True)
    return countries_at(*shapely.get_coordinates(places).T).count(country) / len(places)


def without_unbordered(inventory: Inventory, spec: InventorySpec, borders: Borders, postings: Postings) -> Inventory:
    """A download lists every country, so `regions` selects among them. In a user's own table a gap is an error."""
    is_area = inventory.has("source_type", "area")
    regions = inventory.take(is_area).names("region")
    if regions and not borders.specs:
        raise spec.error("totals by region need borders.", "Add `regions: {path: ..., code: ...}` to the config.")
    lost = is_area & inventory.has("region", *(code for code in regions if borders.territory(code) is None))
    if joined := [code for code in regions if check_parts(borders.territory(code) or code, borders)]:
        note(f"{listing(joined)}: made from the regions within them, which must all be under `regions`.")
    with_mass = inventory.take(lost & (inventory.kg > 0))
    if len(with_mass):
        names = listing(with_mass.names("region"), 60)
        if (lost == is_area).all() or not with_mass.from_download.all():
            raise spec.error(
                f"`regions` has no polygon for {names}; it has {listing(borders.shapes)}.",
                "Check `code` under `regions`, add the borders, or select regions with `only`.",
            )
        note(f"`regions` has no polygon for {names}. Their emissions are excluded, even where they lie in the grid.")
    return postings.remove(EXCLUDED, inventory, lost, "no polygon")
