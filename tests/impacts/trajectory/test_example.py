"""The example `trajectory`, and on its field the findings of Clarke et al. (2004)."""

import numpy as np
import pandas as pd
import pytest

import smokepy
from smokepy.examples.write import write_example
from smokepy.run.trajectories import trajectories


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = write_example("trajectory", tmp_path_factory.mktemp("city"))
    smokepy.load(path).run()
    return path


def morning(config, **settings):
    return trajectories(config, start="2000-01-08T07", count=1, **settings).dataset.isel(trajectory=0)


def test_the_command_writes_a_day_at_the_receptor_and_the_comparison(config, cli):
    status, output, _ = cli("trajectory", config, "--compare")
    folder = config.parent / "out/trajectory"
    assert status == 0
    assert "24 trajectories of 5 h" in output
    cycle = pd.read_csv(folder / "receptor.csv")
    assert list(cycle["time"]) == [f"2000-01-08T{hour:02}:00:00Z" for hour in range(24)]
    assert cycle["pm10_ug_m3"].idxmax() in (8, 9, 17, 18)  # rush hours
    for name in ("trajectories.png", "comparison.png"):
        assert (folder / name).read_bytes().startswith(b"\x89PNG")

    table = pd.read_csv(folder / "comparison.csv", index_col="experiment")
    gain, fine, number = table["peak_gain_pm10_ug_m3"], table["pm2_5_ug_m3"], table["number_per_cm3"]
    coarse = table["pm10_ug_m3"] - fine
    assert gain["slightly stable"] > 2 * gain["neutral"]
    for cleaner, dirtier in ("rain of 10 mm/h", "as configured"), ("as configured", "no dry deposition"):
        assert coarse[dirtier] - coarse[cleaner] > 2 * (fine[dirtier] - fine[cleaner]) > 0
    assert 1 - number["as configured"] / number["no coagulation"] == pytest.approx(0.12, abs=0.04)


@pytest.mark.parametrize("stability", ["neutral", "slightly_stable", "weather"])
def test_the_time_step_hardly_matters(config, stability):
    runs = [morning(config, stability=stability, step_s=step)["pm10"][:: 180 // step] for step in (10, 60, 90)]
    assert np.ptp(runs, axis=0).max() < 0.1
