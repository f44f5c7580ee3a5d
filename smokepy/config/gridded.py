"""The keys of an inventory that concern gridded files and nesting."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from smokepy.config.base import (
    CellSize,
    Crs,
    Files,
    MatchSpec,
    OneOrMore,
    Pollutant,
    Region,
    Section,
    Sector,
    Shorthand,
    TableFile,
    Text,
)
from smokepy.core.units import flux_unit

Role = Literal["x", "y", "time", "sector", "pollutant", "region", "level"]
_Longitude = Annotated[float, Field(ge=-180, le=180)]
_Latitude = Annotated[float, Field(ge=-90, le=90)]


def _known_unit(unit: str) -> str:
    flux_unit(unit)
    return unit


def _as_variable(value: Any) -> Any:
    return {"pollutant": value} if isinstance(value, str) else value


def _by_sector(value: Any) -> Any:
    return {"total": value} if isinstance(value, str) else value


class AreaSpec(Section):
    """A part of the Earth. Give one of `path`, `region`, `box` and `polygon`."""

    path: Files | None = None
    """A file of polygons, which together make the area."""
    layer: Text | None = None
    """Of a file with several layers."""
    crs: Crs | None = None
    """Of a file that does not name its own."""
    where: dict[Text, OneOrMore[Text]] = Field(default_factory=dict)
    """Takes only the polygons whose fields have these values: `{name: Berlin}`."""
    region: OneOrMore[Region] | None = None
    """Codes under `regions`."""
    box: tuple[_Longitude, _Latitude, _Longitude, _Latitude] | None = None
    """West, south, east and north, in degrees."""
    polygon: Annotated[list[tuple[_Longitude, _Latitude]], Field(min_length=3)] | None = None
    """Corners as `[longitude, latitude]`."""

    @model_validator(mode="after")
    def _one_area(self) -> Self:
        if self.box and (self.box[0] >= self.box[2] or self.box[1] >= self.box[3]):
            raise ValueError("the box is empty; write west, south, east, north")
        if not self.path and (self.layer or self.crs or self.where):
            raise ValueError("layer, crs and where describe a file; add `path`, or remove them")
        return self.exactly_one("path", "region", "box", "polygon")


class VariableSpec(Section):
    """What a netCDF variable or a GeoTIFF band holds. A bare name stands for `{pollutant: name}`."""

    pollutant: Pollutant | None = None
    """Such as `NOx`."""
    sector: Sector | None = None
    """Such as `F`."""
    unit: Annotated[Text, AfterValidator(_known_unit)] | None = None
    """In place of the file's own, such as `t/year` or `kg m-2 s-1`."""


class GriddedKeys(TableFile):
    """For gridded inventories."""

    variables: dict[Text, Annotated[VariableSpec, BeforeValidator(_as_variable), Shorthand({"type": "string"})]] = (
        Field(default_factory=dict)
    )
    """The netCDF variables or GeoTIFF bands to read, and what they hold. By default all that hold emissions."""
    dimensions: dict[Role, Text] = Field(default_factory=dict)
    """The file's own names of its netCDF dimensions, where they are unusual: `{sector: source_group}`."""
    crs: Crs | None = None
    """Of a file that does not name its own."""
    layer: Text | None = None
    """Of a vector file of line sources that has several layers."""
    cell_size: CellSize | None = None
    """Width and height of the cells of a gridded table, in the unit of its coordinates."""
    anchor: Literal["centre", "corner"] | None = None
    """Whether a gridded file's coordinates are the cells' centres (the default) or their lower-left corners."""
    time_step: Literal["year", "month"] | None = None
    """What one record or band stands for, where the file leaves that open."""
    edge_pixels: Literal["land", "area"] = "land"
    """In a gridded file without countries, the part of a cell that is on no region's land counts for the region
    that has most of the cell (`land`), or for none (`area`). It stays where it is in either case."""
    downscale: Annotated[dict[Sector, Text], BeforeValidator(_by_sector), Shorthand({"type": "string"})] = Field(
        default_factory=dict
    )
    """The surrogate that spreads each coarse cell's mass inside it: a name, or one by sector (`{C: population}`)."""
    scale_to: Text | None = None
    """Another inventory, whose totals by region, sector and pollutant this gridded one takes over."""
    nested_in: OneOrMore[Text] | None = None
    """Wider inventories, which this one replaces inside its area."""
    within: AreaSpec | None = None
    """The area of a nested inventory. By default a raster's cells with values, or the regions of a table of totals."""
    replaces: MatchSpec | None = None
    """What a nested inventory replaces. By default the sectors and pollutants that it has; `{}` is everything."""
