"""The `trajectory` section."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from smokepy.config.base import Files, NonNegative, Section, Shorthand, Text
from smokepy.config.particles import ParticlesSpec
from smokepy.core.period import Period

MAX_VALUES = 10_000_000  # trajectories x steps x bands
Process = Literal["emission", "diffusion", "entrainment", "dry_deposition", "settling", "rain", "coagulation"]


def _first_hour(text: str) -> str:
    return str(Period.between(text, text).start)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_Hour = Annotated[
    Text,
    BeforeValidator(lambda value: value.isoformat() if isinstance(value, date) else value),
    AfterValidator(_first_hour),
]
_Place = tuple[Annotated[float, Field(ge=-180, le=360)], Annotated[float, Field(ge=-89, le=89)]]
_Depth = Annotated[float, Field(ge=10, le=2000)]


class WindSpec(Section):
    """A steady wind."""

    speed_m_s: float = Field(ge=0, le=100)
    """At which the column moves."""
    from_deg: float = Field(ge=0, le=360)
    """Whence it blows, clockwise from true north."""


class BackgroundAirSpec(Section):
    """The air at the start, and the air above the boundary layer."""

    ug_m3: float = Field(default=10.0, ge=0, le=10_000)
    """In the surface layer."""
    canopy_percent: float = Field(default=100.0, ge=0, le=1000)
    """Of that, in the canopy layer."""
    upper_percent: float = Field(default=80.0, ge=0, le=1000)
    """Of that, in the upper layer."""
    reservoir_percent: float = Field(default=50.0, ge=0, le=1000)
    """Of that, in the air which a rising boundary layer draws in."""


class TrajectorySpec(Section):
    """Columns of air that cross the emission files, one starting each hour. Give `receptor` or `origin`."""

    receptor: _Place | None = None
    """Longitude and latitude of a place that every trajectory passes."""
    receptor_after_h: NonNegative | None = None
    """How long after its start a trajectory passes the receptor; by default it ends there."""
    origin: _Place | None = None
    """Longitude and latitude of the place where every trajectory starts."""
    course: Literal["straight", "wind"] = "straight"
    """`straight` keeps the mean direction of the wind at the receptor or origin; `wind` follows the 10 m wind."""
    start: _Hour | None = None
    """The UTC hour at which the first trajectory starts; by default the period's first."""
    count: int | None = Field(default=None, ge=1)
    """Of trajectories; by default as many as fit into the period, up to 24."""
    hours: float = Field(default=5.0, ge=0.01, le=120)
    """The length of each."""
    step_s: int = Field(default=60, ge=1, le=3600)
    """The time step."""
    emissions: Files | None = None
    """CF files with mass `by: [sector, source_type]`; by default such an output of this config."""
    large_stack_t_per_year: NonNegative = 10.0
    """A cell's stacks emit into the canopy layer while their joint rate is above this."""
    particles: ParticlesSpec = ParticlesSpec()
    """Size bands, modes and mixtures."""
    background: BackgroundAirSpec = BackgroundAirSpec()
    """The air that the emissions add to."""
    fractal_dimension: float = Field(default=2.0, ge=1, le=3)
    """Of the aggregates that coagulation makes; 3 for drops that merge."""
    surface_layer_m: _Depth = 50.0
    """The depth of the lowest layer."""
    canopy_layer_m: _Depth = 100.0
    """The depth of the second layer. The third reaches the top of the boundary layer."""
    roughness_m: float = Field(default=1.0, ge=1e-5, le=3)
    """Roughness length, for dry deposition."""
    wind: WindSpec | None = None
    """In place of the weather's."""
    stability: Literal["weather", "neutral", "slightly_stable"] | None = None
    """What gives the next three values; by default the weather, and without any `neutral`."""
    friction_velocity_m_s: float | None = Field(default=None, ge=0.01, le=5)
    """In place of that of `stability`."""
    inverse_obukhov_length_per_m: float | None = Field(default=None, ge=-1, le=1)
    """1/L, in place of that of `stability`."""
    mixing_height_m: float | None = Field(default=None, gt=0, le=10_000)
    """In place of that of `stability`."""
    rain_mm_h: float | None = Field(default=None, ge=0, le=500)
    """Steady rain; by default the weather's precipitation, if it has any."""
    without: Annotated[list[Process], BeforeValidator(_as_list), Shorthand()] = Field(default_factory=list)
    """The processes to switch off."""
    output: Files | None = None
    """The folder for the results; by default `trajectory` beside the first output."""
    figure: bool = True
    """Whether `smokepy trajectory` draws the results."""
    shown: _Hour | None = None
    """The start of the trajectory that is drawn and compared; by default the one that gains most PM10."""

    @property
    def duration_s(self) -> int:
        return round(self.hours * 3600)

    @property
    def anchor(self) -> tuple[float, float]:
        """The place that every trajectory shares."""
        place = self.receptor or self.origin
        assert place is not None  # by validation
        return place

    @property
    def anchor_s(self) -> int:
        """When a trajectory is there."""
        if self.origin:
            return 0
        return self.duration_s if self.receptor_after_h is None else round(self.receptor_after_h * 3600)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.exactly_one("receptor", "origin")
        if self.receptor_after_h is not None and self.origin:
            raise ValueError("there is no receptor; remove receptor_after_h, or give `receptor` in place of `origin`")
        if (self.receptor_after_h or 0) > self.hours:
            raise ValueError("the trajectory ends before the receptor; raise `hours` or lower receptor_after_h")
        return self
