"""Release heights by name: ``surface``, ``plume``, the user's profiles and the shipped sets."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

from smokepy.codes.sectors import member_of_set
from smokepy.core.errors import suggestion
from smokepy.core.profiles import HeightProfile, Plume, Release, Surface
from smokepy.shipped import shipped_rows

WITHOUT_WIND = "tno_bieser"  # made from SMOKE-EU's own plume rise
_BUILT_IN: dict[str, Release] = {"surface": Surface(), "plume": Plume()}


@cache
def _shipped() -> dict[str, dict[str, HeightProfile]]:
    bands = defaultdict(list)
    for row in shipped_rows("profiles/height/profiles.csv"):
        bands[row["set"], row["sector"]].append((float(row["bottom_m"]), float(row["top_m"]), float(row["share"])))
    sets: dict[str, dict[str, HeightProfile]] = defaultdict(dict)
    for (name, sector), found in bands.items():
        sets[name][sector] = HeightProfile(f"{name}:{sector.removeprefix('snap:')}", tuple(found))
    return dict(sets)


def release(name: str, sector: str, own: Mapping[str, HeightProfile]) -> Release:
    """ValueError if there is none of that name for the sector."""
    if name in own:
        return own[name]
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    if name.partition(":")[0] not in _shipped():
        raise ValueError(f'there is no vertical profile "{name}"; {suggestion(name, [*own, *_BUILT_IN, *_shipped()])}')
    return member_of_set(_shipped(), name, sector)
