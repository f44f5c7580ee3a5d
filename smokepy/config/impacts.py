"""The `increment` and `exposure` sections."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from smokepy.config.base import (
    Crs,
    Files,
    NonNegative,
    OneOrMore,
    OrPath,
    Pollutant,
    Positive,
    ProxyFile,
    Section,
    Sector,
    TableFile,
    Text,
    known_zone,
)
from smokepy.config.domain import GridSpec, PeriodSpec

Approach = Literal["static", "dynamic", "dynamic_transport"]
_Share = Annotated[float, Field(ge=0, le=1)]
_Months = OneOrMore[Annotated[int, Field(ge=1, le=12)]]


class TableSpec(TableFile):
    """A table. The path alone will do in place of this mapping."""

    path: Files
    """The file."""


class PopulationSpec(ProxyFile):
    """Where people are: a raster, polygons or points with a head count, or a table with coordinates."""

    path: Files
    """One file or several tiles."""
    values: Literal["count", "density"] | None = None
    """People per pixel or feature, or per km². A raster needs this; elsewhere it is `count` by default."""
    weight: Text | None = None
    """The field or column with the people, such as `Pop2018`."""
    scale: Positive = 1.0
    """A factor, such as the growth since the census."""


class AreasSpec(Section):
    """Named polygons."""

    path: Files
    """Any polygon format that GDAL reads."""
    name: Text = "name"
    """The field with the name. Polygons of one name are one area."""
    layer: Text | None = None
    """Of a file with several layers."""
    crs: Crs | None = None
    """Of a file that does not name its own."""


class CitiesSpec(AreasSpec, TableFile):
    """Polygons, or a table with `city`, `longitude`, `latitude` and any of `population_k`, `area_km2`,
    `diameter_km`, `wind_m_s` and `low_wind_days`."""

    area: Literal["population", "outline"] = "population"
    """A city's area is the densest part of it that holds `population_share`, or the whole of its `outline`."""


class ConcentrationSpec(Section):
    """Concentration files of CMAQ, WRF-Chem, CAMS or any CF model. The path alone will do."""

    path: Files
    """The files."""
    variables: dict[Pollutant, OneOrMore[Text]] = Field(default_factory=dict)
    """Each pollutant's variable, where its name is not a usual one. A list is summed."""
    unit: Text | None = None
    """Of variables that name none, such as `ug/m3` or `ppb`."""


Concentrations = OrPath[ConcentrationSpec]
TablePath = OrPath[TableSpec]


class SourceReceptorSpec(Section):
    """The GAINS source-receptor relationships, with the user's own matrices."""

    emissions: TablePath
    """`source`, `pm25`, `so2`, `nox`, `nh3`, in the unit that the matrices are per."""
    receptors: TablePath
    """`receptor`, `longitude`, `latitude`, `k0`; for equation 1 also `k1` and `k2`."""
    matrices: TablePath
    """`source`, `receptor`, `pm25_annual`, `so2_annual`; and `nh3_annual`, `nox_annual` for equation 2, or
    `nh3_summer`, `nox_summer`, `nh3_winter`, `so2_winter`, `nox_winter` for equation 1."""
    constants: tuple[_Share, float, float, float] | None = None
    """c0 to c3, which choose equation 1. Without them the linear equation 2 is used."""


class BackgroundSpec(Section):
    """The regional PM2.5. Give one of `concentrations`, `source_receptor` and `value`."""

    concentrations: Concentrations | None = None
    """A regional model's files, whose mean over the period is taken."""
    source_receptor: SourceReceptorSpec | None = None
    """Matrices in place of a model run."""
    value: NonNegative | None = None
    """µg/m³ everywhere."""
    add_own_emissions: bool = False
    """Adds what each regional cell's own low-level emissions give, so that a plain `value` follows a scenario."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.add_own_emissions and self.value is None:
            raise ValueError("a model's field holds the cell's own emissions already; remove `add_own_emissions`")
        return self.exactly_one("concentrations", "source_receptor", "value")


class IncrementSpec(Section):
    """The urban increment of PM2.5 by the City-Delta method."""

    population: PopulationSpec
    """Gives the cities' areas and their share of each cell's emissions."""
    cities: OrPath[CitiesSpec] | None = None
    """By default every cluster of `min_density_per_km2` with at least `min_population`."""
    min_density_per_km2: Positive = 300.0
    """Where a city ends that has no outline, population or area."""
    min_population: Positive = 100_000.0
    """Of the cities that are found without a list."""
    population_share: Annotated[float, Field(gt=0, le=1)] = 0.8
    """The share of a city's people that its area holds."""
    diameter_factor: Positive = 0.7
    """A city's diameter over that of a circle of its area."""
    resolution_km: Positive = 1.0
    """The emission cells are divided to about this size, for the cities' shapes and the map."""
    emissions: Files | None = None
    """CF or CMAQ emission files. By default the run's CF output by sector, or else its first CF or CMAQ output."""
    species: OneOrMore[Text] | None = None
    """The species that add up to primary PM2.5. By default `PM2.5`, or else the fine aerosol species of CMAQ."""
    low_level_shares: dict[Sector, _Share] = Field(default_factory=dict)
    """The share of a sector that is emitted at low level, in place of the built-in one."""
    lowest_layers: Annotated[int, Field(gt=0)] | None = None
    """Takes this many layers as low-level, in place of shares by sector. 1 for files without sectors."""
    weather_year: int | None = None
    """The year of the wind; by default that of the emissions."""
    winter_months: _Months = Field(default=[10, 11, 12, 1, 2, 3])
    """In which days of low wind count."""
    low_wind_m_s: Positive = 1.5
    """A day with a mean wind below this is one of low wind."""
    alpha: NonNegative = 0.22
    """Of equation 6."""
    beta: NonNegative = 0.48
    """Of equation 6."""
    fit: TablePath | None = None
    """A table of cities with a model's own `increment_ug_m3`, to which `alpha` and `beta` are fitted."""
    background: BackgroundSpec | None = None
    """The regional field to correct. Without it there are increments and city-deltas, but no totals."""
    regional_cell_km: Positive = 50.0
    """The background is averaged over cells of about this size first."""
    mineral_dust_ug_m3: NonNegative = 0.0
    """Added to the total. The paper takes 1 to 3, by latitude."""
    sea_salt_ug_m3: NonNegative = 0.0
    """Added to the total."""
    folder: Files | None = None
    """For the results; by default `increment` beside the YAML file."""
    geotiff: bool = False
    """Writes the maps as a GeoTIFF too."""
    figure: bool = True
    """Draws `increment.png`."""

    @model_validator(mode="after")
    def _no_contradiction(self) -> Self:
        if self.fit and {"alpha", "beta"} & self.model_fields_set:
            raise ValueError("`fit` replaces `alpha` and `beta`; keep one or the other")
        if self.lowest_layers and self.low_level_shares:
            raise ValueError("`lowest_layers` replaces `low_level_shares`; keep one of them")
        return self


class LandUseSpec(Section):
    """The map of workplaces, other places and roads."""

    path: Files
    """Polygons or a raster, in one file or several tiles; or an OpenStreetMap file."""
    legend: Literal["urban_atlas", "corine", "osm"] = "urban_atlas"
    """What the classes mean."""
    field: Text | None = None
    """The field of a vector file that holds the class, such as `code_2018`."""
    classes: dict[Text, Text] = Field(default_factory=dict)
    """The file's own class names, each with the legend's code: `{Parks: 14100}`."""
    weights: TablePath | None = None
    """`class`, `work`, `other`, `transport`, in place of the legend's built-in weights."""
    layer: Text | None = None
    """The layer of a vector file, or the band of a raster."""
    crs: Crs | None = None
    """Of a file that does not name its own."""


class ExposureSpec(Section):
    """Population exposure, with people who move between microenvironments."""

    population: PopulationSpec
    """The residents."""
    concentrations: Concentrations | None = None
    """By default the map that `smokepy increment` wrote."""
    pollutants: OneOrMore[Pollutant] | None = None
    """By default those of NO2 and PM2.5 that the files hold."""
    grid: GridSpec | None = None
    """By default that of the concentrations."""
    period: PeriodSpec | None = None
    """By default the config's, or else from the first to the last hour of the concentrations."""
    approaches: OneOrMore[Approach] | None = None
    """By default `static` and `dynamic`, and with `osm` also `dynamic_transport`."""
    land_use: LandUseSpec | None = None
    """Without it, people are spread like the residents wherever they are."""
    osm: Files | None = None
    """An OpenStreetMap file (`.osm.pbf` or `.osm`) with the roads, paths and railways."""
    places: dict[Text, PopulationSpec] = Field(default_factory=dict)
    """The map of a microenvironment or mode, in place of that from `land_use` or `osm`: `{work: {path: ...}}`."""
    districts: OrPath[AreasSpec] | None = None
    """Areas to report on besides the whole domain."""
    time_zone: Annotated[Text, AfterValidator(known_zone)] | None = None
    """By default the zone where most residents live."""
    holidays: Annotated[Text, Field(pattern=r"^[A-Z]{2}$")] | None = None
    """A country, such as `DE`, whose public holidays count as weekend days."""
    summer_months: _Months = Field(default=[4, 5, 6, 7, 8, 9])
    """For the infiltration factors."""
    commuters: NonNegative = 0.0
    """People who come into the domain on working days."""
    activity: TablePath | None = None
    """Where people are in each hour, in place of the built-in table."""
    infiltration: TablePath | None = None
    """Infiltration factors, which replace or add to the built-in rows."""
    modes: TablePath | None = None
    """The modes of transport with their shares and OpenStreetMap tags, in place of the built-in table."""
    modal_split: dict[Text, _Share] = Field(default_factory=dict)
    """Shares of some modes. The other modes divide the rest in their old proportions."""
    changed_modal_split: dict[Text, _Share] = Field(default_factory=dict)
    """Likewise, for a case that is set beside the reference."""
    without: dict[Text, Concentrations] = Field(default_factory=dict)
    """Runs that leave a source out, by the source's name. Each gives that source's contribution."""
    scenarios: dict[Text, Concentrations] = Field(default_factory=dict)
    """Further runs to set beside the reference, by name."""
    low: Concentrations | None = None
    """The run for the case `low`, which also takes the low infiltration factors; by default the reference."""
    high: Concentrations | None = None
    """Likewise for the case `high`."""
    guidelines: dict[Pollutant, OneOrMore[Positive]] = Field(default_factory=dict)
    """µg/m³, in place of the WHO's annual values of 2021."""
    folder: Files | None = None
    """For the results; by default `exposure` beside the YAML file."""
    geotiff: bool = False
    """Writes the maps as a GeoTIFF too."""
    figure: bool = True
    """Draws `exposure.png`."""
