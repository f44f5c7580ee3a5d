"""The 24 five-hour trajectories of the example `trajectory`, from reading its files to writing the results."""

import time
from pathlib import Path

import smokepy
from benchmarks.measuring import Figure, median_of
from smokepy.examples.write import write_example
from smokepy.run.trajectories import trajectories

TARGET_S = 2.0
_SETTINGS = {
    "straight, slightly stable": {},
    "following the weather": {"course": "wind", "wind": None, "stability": "weather"},
}


def _seconds(config: Path, settings: dict[str, object]) -> float:
    trajectories(config, count=1, hours=0.1, receptor_after_h=0)  # start-up: loads the compiled code
    started = time.perf_counter()
    result = trajectories(config, **settings)
    result.write()
    seconds = time.perf_counter() - started
    assert dict(result.dataset["number"].sizes) == {"trajectory": 24, "step": 301, "layer": 3, "band": 30}
    assert result.imbalance() < 1e-12
    assert result.budget()["vehicular_ug_m2"].min() > 0
    return seconds


def measure(folder: Path) -> list[Figure]:
    config = write_example("trajectory", folder / "trajectory")
    smokepy.load(config).run()
    figures = []
    for name, settings in _SETTINGS.items():
        seconds, peak = median_of(_seconds, config, settings)
        work = f"24 five-hour trajectories, {name}, with their netCDF and CSV files"
        figures.append(Figure(work, f"{seconds:.2f} s, {peak:.0f} MB", f"under {TARGET_S:g} s", seconds < TARGET_S))
    return figures
