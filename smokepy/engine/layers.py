"""The layers of a run."""

from collections.abc import Sequence

import numpy as np

from smokepy.config.model import Config
from smokepy.core.grid import MAX_CELLS_TIMES_LAYERS, Grid, Layers
from smokepy.outputs.registry import format_of

# The interfaces of the EMEP model's emission heights, to which the shipped profiles refer.
DEFAULT_LAYER_TOPS_M = (20.0, 50.0, 92.0, 184.0, 324.0, 522.0, 781.0, 1106.0)
_SAME_HEIGHT = 0.1  # a model's layers vary about this much with place and season


def make_layers(config: Config, grid: Grid, of_weather: Layers | None) -> Layers:
    """The weather's own layers where it has them; `layers` may then only say how many."""
    layers = of_weather or Layers(DEFAULT_LAYER_TOPS_M)
    if config.layers and of_weather and _agree(config.layers, of_weather.tops_m):
        layers = of_weather.lowest(len(config.layers))
    elif config.layers:
        if of_weather and any(format_of(output).for_model for output in config.outputs):
            tops = ", ".join(f"{top:.0f}" for top in of_weather.tops_m[:8])
            raise config.error(
                f"these layers contradict the model's own, whose tops lie near {tops} m and so on.",
                "Remove `layers`: the model takes a file's layers by number, whatever their heights.",
                "layers",
            )
        layers = Layers(tuple(config.layers))
    check_size(config, grid, len(layers))
    return layers


def check_size(config: Config, grid: Grid, layers: int) -> None:
    if grid.size * layers > MAX_CELLS_TIMES_LAYERS:
        cause = f"{grid.size:,} cells times {layers} layers exceed the limit of {MAX_CELLS_TIMES_LAYERS:,}."
        raise config.error(cause, "Use fewer layers, or split the domain.", "grid")


def _agree(tops: Sequence[float], of_weather: Sequence[float]) -> bool:
    return len(tops) <= len(of_weather) and np.allclose(tops, of_weather[: len(tops)], rtol=_SAME_HEIGHT)
