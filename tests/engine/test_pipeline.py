from collections import Counter

import pytest

import smokepy
from smokepy.core.rules import Resolver
from smokepy.spatial.surrogates import Surrogates
from tests.builders import FLAT, GRID, kilograms, small_config, write_raster

SIZES = "DE,F,2018,PM10,8760,kg\nDE,F,2018,PM2.5,4380,kg"


def test_a_step_with_dates_and_an_area_resolves_the_rules_once_and_grids_once(tmp_path, monkeypatch):
    calls, resolve, shares = Counter(), Resolver.resolve, Surrogates.shares

    def counted_shares(self, name, *rest):
        # Where the area's edge crosses a cell, the surrogate is also looked at within that cell.
        calls[f"surrogate {name}"] += [self._grid.nx, self._grid.ny] == GRID["shape"]
        return shares(self, name, *rest)

    monkeypatch.setattr(
        Resolver, "resolve", lambda self, attribute: calls.update([attribute]) or resolve(self, attribute)
    )
    monkeypatch.setattr(Surrogates, "shares", counted_shares)
    step = {"scale": 3, "start": "2018-01-17T12", "end": "2018-01-31", "within": {"box": [10, 50, 11, 52]}}
    config = small_config(tmp_path, SIZES, rules=[FLAT | {"surrogate": "area"}], scenario=[step])
    paths = smokepy.load(config, folder=tmp_path).run().paths
    assert {"temporal", "surrogate", "surrogate area"} <= set(calls)
    assert set(calls.values()) == {1}
    # Half a kilogram an hour, of which the western half is tripled from noon.
    assert kilograms(paths, "PMC").sum(axis=(1, 2, 3)) == pytest.approx([0.5] * 12 + [1.0] * 12)


@pytest.mark.parametrize("dates", [{}, {"start": "2018-01-10", "end": "2018-01-20"}])
def test_coarse_pm_keeps_a_surrogate_of_its_own_with_or_without_dates(tmp_path, dates):
    write_raster(tmp_path / "quarry.tif", [[0.0, 1.0], [0.0, 0.0]], 10, 50, 1)
    config = small_config(
        tmp_path,
        SIZES,
        surrogates={"quarry": {"path": "quarry.tif", "values": "count"}},
        rules=[FLAT | {"surrogate": "area"}, {"match": {"pollutant": "PMC"}, "surrogate": "quarry"}],
        scenario=[{"match": {"pollutant": "PM10"}, "scale": 2, **dates}],
    )
    coarse = kilograms(smokepy.load(config, folder=tmp_path).run().paths, "PMC").sum(axis=(0, 1))
    assert coarse.ravel() == pytest.approx([0, 24 * (2 - 0.5), 0, 0, 0, 0, 0, 0])
