"""The classes of a surrogate, as a file stores them."""

from smokepy.config.spatial import SurrogateSpec
from smokepy.shipped import shipped_rows


def corine_raster_values() -> dict[str, str]:
    """By three-digit class."""
    return {row["class"]: row["raster_value"] for row in shipped_rows("surrogates/corine.csv")}


def stored_classes(spec: SurrogateSpec) -> dict[str, float]:
    """The weight of each stored value. CORINE's codes and its raster values 1 to 44 never collide."""
    classes = spec.classes or {}
    if not spec.legend:
        return classes
    stored = corine_raster_values()
    for name in classes:
        if name not in stored:
            raise spec.error(f'class "{name}" is not a three-digit CORINE class.', "Correct the list.", "classes")
    return classes | {stored[name]: weight for name, weight in classes.items()}


def raster_classes(spec: SurrogateSpec) -> dict[int, float]:
    classes = stored_classes(spec)
    for name in classes:
        if not name.removeprefix("-").isdecimal():
            raise spec.error(f'class "{name}" is not a whole number.', "Correct the list.", "classes")
    return {int(name): weight for name, weight in classes.items()}
