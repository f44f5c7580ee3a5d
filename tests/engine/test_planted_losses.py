"""No posting is what is left over, so a loss planted in any stage fails the run."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import smokepy
from smokepy.engine import profiles
from smokepy.engine.matrices import SpeciationMatrix
from smokepy.engine.release_points import ReleasePoints
from smokepy.examples.write import write_example
from smokepy.smoke.gridding import SurrogateFiles
from smokepy.spatial import pieces, remap
from smokepy.spatial.geography import Geography
from smokepy.spatial.surrogates import Surrogates
from smokepy.temporal.calendar import Calendar
from smokepy.temporal.normat import ChangeMatrix
from tests.builders import FLAT, small_config, write_raster, write_surface_weather

# DE lies wholly in the grid. Two thirds of PL lie east of it, and so does one of the raster's five columns.
BORDERS = {"DE": shapely.box(10, 50, 12, 52), "PL": shapely.box(12, 50, 18, 52)}


def totals(folder, region):
    return small_config(folder, f"{region},F,2018,NOx,8760,kg", BORDERS, rules=[FLAT | {"vertical": "emep_v5:1"}])


def inside(folder):
    return totals(folder, "DE")


def partly_outside(folder):
    return totals(folder, "PL")


def cut_by_an_area(folder):
    return partly_outside(folder) | {"scenario": [{"scale": 2, "within": {"box": [12, 50, 13, 51]}}]}


def gridded(folder):
    write_raster(folder / "nox.tif", np.full((2, 5), 876.0), 10, 50, 1)
    own = {"path": "nox.tif", "pollutant": "NOx", "sector": "F", "unit": "kg"}
    return inside(folder) | {"inventories": {"own": own}}


def heated(folder):
    days = np.arange("2018-01-01", "2019-01-01", dtype="M8[D]")
    write_surface_weather(folder / "weather.nc", days, tg=("K", 270 + np.arange(365)[:, None, None] % 30))
    return small_config(folder, "DE,C,2018,NOx,8760,kg", weather={"path": "weather.nc"})


def fewer_shares(found):
    return replace(found[0], inside=found[0].inside * 0.999), found[1]


def less_speciated(monkeypatch):
    build = SpeciationMatrix.__init__

    def built(self, speciation):
        build(self, speciation)
        self.amounts *= 0.999

    monkeypatch.setattr(SpeciationMatrix, "__init__", built)


def leak(owner, name, change):
    def plant(monkeypatch):
        right = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, **keys: change(right(*given, **keys)))

    return plant


def less(values):
    return values * 0.999


LOSSES = {
    "gridding a country inside the grid": (inside, leak(Surrogates, "shares", fewer_shares)),
    "gridding a country that reaches beyond": (partly_outside, leak(Surrogates, "shares", fewer_shares)),
    "gridding a country that an area cuts": (cut_by_an_area, leak(Surrogates, "shares", fewer_shares)),
    "cutting a country along the cells": (
        partly_outside,
        leak(pieces, "_halve_until_cells", lambda found: tuple(each[1:] for each in found)),
    ),
    "cutting it by time zones": (
        partly_outside,
        leak(profiles, "in_local_times", lambda found: replace(found, gridding_rows=less(found.gridding_rows))),
    ),
    "the weights of remapping": (
        gridded,
        leak(remap.Overlap, "of", lambda found: replace(found, share=less(found.share))),
    ),
    "the overlay of remapping": (
        gridded,
        leak(remap, "pixel_cover", lambda cover: cover if cover.shape[0] == 1 else less(cover)),
    ),
    "the remapping matrix": (
        gridded,
        leak(Geography, "remapping", lambda found: replace(found, matrix=less(found.matrix))),
    ),
    "the hours' shares": (inside, leak(Calendar, "shares", less)),
    "the months' shares": (inside, leak(Calendar, "_closing_months", less)),
    "the days' modulation": (heated, leak(ChangeMatrix, "on", less)),
    "speciation": (inside, less_speciated),
    "layering": (inside, leak(ReleasePoints, "shares", lambda found: replace(found, share=less(found.share)))),
}


@pytest.mark.parametrize("stage", LOSSES)
def test_a_loss_fails_the_run(tmp_path, monkeypatch, stage):
    config, plant = LOSSES[stage]
    for name in ("sound", "leaky"):
        (tmp_path / name).mkdir()
    assert smokepy.load(config(tmp_path / "sound"), folder=tmp_path / "sound").run().ledger.imbalance() < 1e-6
    plant(monkeypatch)
    with pytest.raises(smokepy.LedgerError):
        smokepy.load(config(tmp_path / "leaky"), folder=tmp_path / "leaky").run()
    assert not list(tmp_path.glob("leaky/out/*.nc"))


@pytest.mark.parametrize(("config", "outside_kg"), [(inside, 0), (partly_outside, 5840), (gridded, 1752)])
def test_what_lies_outside_is_posted_as_it_was_measured(tmp_path, config, outside_kg):
    found = smokepy.load(config(tmp_path), folder=tmp_path).run().ledger.totals().loc["NOx"]
    assert found.get("outside the domain", 0) == pytest.approx(-outside_kg)
    assert found["outside the period"] == pytest.approx(-(8760 - outside_kg) * 364 / 365)


def test_a_loss_in_smokes_own_surrogates_fails_the_run(tmp_path, monkeypatch):
    write_example("smoke", tmp_path)
    leak(SurrogateFiles, "_shares", lambda found: fewer_shares(found[::-1])[::-1])(monkeypatch)
    with pytest.raises(smokepy.LedgerError):
        smokepy.load(tmp_path / "config.yaml").run()
