"""The `urban` section."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from smokepy.config.base import Crs, Files, OneOrMore, Pollutant, Positive, Section, Sector, Text
from smokepy.config.inventories import AreaSpec

Product = Literal["links", "map", "uect", "citychem"]
_Compound = Annotated[Text, AfterValidator(str.lower), Field(pattern=r"^[A-Za-z][A-Za-z0-9._]{0,9}$")]
# UECT 2.3's list, in its order.
_COMPOUNDS = (
    "o3", "no", "no2", "h2o2", "n2o5", "hno3", "hono", "so2", "sulphate", "co", "c2h6",
    "hcho", "ch3cho", "c2h4", "pan", "nc4h10", "ch3coc2h5", "c3h6", "oxylen", "isoprene", "pm2.5", "pm10",
)  # fmt: skip


def _each_once(names: list[str]) -> list[str]:
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{repeated[0]} is listed twice; list each compound once")
    return names


class RoadClassSpec(Section):
    """One class of road."""

    weight: Positive
    """Its traffic, relative to the other classes."""
    width_m: Positive = 12.0
    """Over all lanes."""


def _urbem_classes() -> dict[str, RoadClassSpec]:
    """Those of UrbEm 1.0, the downscaling tool of the Hamburg study's authors."""
    figures = {"motorway": (10, 20), "trunk": (5, 16), "primary": (2, 12), "secondary": (2, 12)}
    return {name: RoadClassSpec(weight=weight, width_m=width) for name, (weight, width) in figures.items()}


class RoadsSpec(Section):
    """The roads that take the road emissions of the grid's cells."""

    path: Files
    """OpenStreetMap extracts, or any vector files of lines."""
    field: Text = "highway"
    """The tag or field that holds the class; `fclass` in Geofabrik's shapefiles."""
    layer: Text | None = None
    """Of a vector file with several layers."""
    crs: Crs | None = None
    """Of a vector file that does not name its own."""
    classes: Annotated[dict[Text, RoadClassSpec], Field(min_length=1)] = Field(default_factory=_urbem_classes)
    """The classes to use. `motorway_link` counts as `motorway`, and so on, unless it is listed itself. By default
    motorway, trunk, primary and secondary, with the weights 10, 5, 2 and 2."""
    weighting: Literal["length", "class"] = "length"
    """`length` shares a cell's mass by weight times length. With `class`, as in UrbEm, the classes in a cell share it
    by weight alone, and length divides each class's share."""
    without_roads: Literal["spread", "nearest", "area"] = "spread"
    """The mass of a cell without roads raises all links in proportion, goes to the nearest cell with roads, or stays
    where it is as an area source."""
    min_length_m: Annotated[float, Field(ge=0)] | None = None
    """A cell with less road than this counts as without roads. By default a tenth of a cell's side."""
    tolerance_m: Annotated[float, Field(ge=0)] = 5.0
    """How far a straight link may stray from its road."""
    tunnels: bool = True
    """Whether ways that OpenStreetMap tags as tunnels take emissions."""


class CentreSpec(Section):
    """More road emissions in the urban centre, where regional inventories have too little."""

    within: AreaSpec
    """The centre, such as a polygon of the GHSL Urban Centre Database."""
    factor: Positive = 3.0
    """The Hamburg study's is 3."""
    pollutants: OneOrMore[Pollutant] | None = None
    """By default all. One size of particles stands for all sizes."""


class CityChemSpec(Section):
    """The hourly files for EPISODE-CityChem."""

    mechanism: Text = "emchem"
    """Or a name under `mechanisms`, with `emchem`'s names of species."""
    compounds: Annotated[list[_Compound], Field(min_length=1), AfterValidator(_each_once)] = Field(
        default=list(_COMPOUNDS)
    )
    """Those of the model run, in its order. By default UECT's 22."""
    nox_as_no2: bool = False
    """Writes NO and HONO with the molar mass of NO2, as UECT does, in place of their own."""


class UrbanSpec(Section):
    """Road links and other street-scale detail. What moves or adds mass here does so in the gridded outputs too."""

    roads: RoadsSpec | None = None
    """Without it, only inventories of line sources give links."""
    sectors: OneOrMore[Sector] = Field(default=["F"])
    """What counts as road traffic."""
    centre: CentreSpec | None = None
    """Adds mass on purpose; the ledger shows it."""
    weekend_cycles: bool = True
    """Gives road traffic its own daily cycles on Saturdays and Sundays, unless a rule sets its `temporal`."""
    write: OneOrMore[Product] = Field(default=["links", "map", "uect", "citychem"])
    """What `smokepy urban` writes: the links as a GeoPackage, a map of them, UECT's tables, the hourly files."""
    folder: Annotated[Text, Field(min_length=1)] | None = None
    """Where they go; by default `urban` beside the ledger."""
    citychem: CityChemSpec = Field(default_factory=CityChemSpec)
    """Settings of the hourly files."""
