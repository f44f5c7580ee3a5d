"""Time profiles by name: the user's, ``flat``, and the shipped sets."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

from smokepy.codes.sectors import member_of_set
from smokepy.core.errors import suggestion
from smokepy.core.profiles import TimeProfile
from smokepy.shipped import shipped_rows

FLAT = TimeProfile("flat")


@cache
def _shipped() -> dict[str, dict[str, TimeProfile]]:
    cycles: dict[tuple[str, str], dict[str, tuple[float, ...]]] = defaultdict(dict)
    for row in shipped_rows("profiles/time/profiles.csv"):
        cycles[row["set"], row["sector"]][row["cycle"]] = tuple(map(float, row["factors"].split()))
    sets: dict[str, dict[str, TimeProfile]] = defaultdict(dict)
    for (name, sector), cycle in cycles.items():
        label = f"{name}:{sector.removeprefix('snap:')}"
        sets[name][sector] = TimeProfile(label, cycle["month"], cycle["weekday"], (cycle["hour"],) * 7)
    return dict(sets)


def time_profile(name: str, sector: str, own: Mapping[str, TimeProfile]) -> TimeProfile:
    """ValueError if there is none of that name for the sector."""
    if name in own:
        return own[name]
    if name == FLAT.name:
        return FLAT
    if name.partition(":")[0] not in _shipped():
        raise ValueError(f'there is no time profile "{name}"; {suggestion(name, [*own, FLAT.name, *_shipped()])}')
    return member_of_set(_shipped(), name, sector)
