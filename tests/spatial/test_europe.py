"""Europe in 2018 from real files alone, on a coarse grid."""

import numpy as np
import pytest

import smokepy
from smokepy.analysis.surrogate_set import build_surrogates
from smokepy.core.projections import distance_m
from tests.builders import kilograms

CRS = "+proj=lcc +lat_1=35 +lat_2=65 +lat_0=52 +lon_0=10 +R=6370000"
RECIPES = {
    "eurostat_population": "population/pop_2018_10km.csv",
    "gpw_density": "population/gpw_*.tif",
    "corine": "landcover/CLC2018_*.tif",
    "igbp": "landcover/MCD12C1*.tif",
    "roads": "transport/europe_main_roads.geojson.gz",
    "railways": "transport/europe_railways.geojson.gz",
    "ports": "transport/ne_10m_ports.json",
    "airports": "transport/ne_10m_airports.json",
    "eurostat_employment": "statistics/lfst_r_lfe2en2.tsv.gz",
    "eurostat_livestock": "statistics/agr_r_animal.tsv.gz",
}


def test_europe_closes_its_ledger_and_puts_emissions_where_they_belong(sample_data, tmp_path):
    config = {
        "version": 1,
        "period": {"start": "2018-01-17T12", "end": "2018-01-17T12"},
        "grid": {"crs": CRS, "origin": [-1908000, -1944000], "cell": 108000, "shape": [47, 39]},
        "regions": {"path": "nuts/*LEVL_2.geojson.gz", "code": "NUTS_ID"},
        "inventories": {
            "national": {"path": "emep_national/gnfr/*_N[OH][x3].txt"},
            "plants": {"path": "points/coco2/*catalogue*", "part_of": "national", "only": {"pollutant": "NOx"}},
        },
        "surrogates": {recipe: {"path": path, "recipe": recipe} for recipe, path in RECIPES.items()},
        "mechanism": "none",
        "outputs": {"format": "cf", "path": str(tmp_path / "cf.nc")},
        "cache": str(tmp_path / "cache"),
    }
    case = smokepy.load(config, folder=sample_data)
    result = case.run()
    assert result.ledger.imbalance() < 1e-6

    built = build_surrogates(case, ["population", "livestock"])
    lon, lat = built.grid.centres

    def km_from_peak(amounts, east, north):
        peak = np.argmax(amounts)
        return distance_m(lon[peak], lat[peak], east, north) / 1e3

    people = built.shares["population"].toarray()
    for country, capital in {"FR": (2.35, 48.86), "GB": (-0.13, 51.5), "ES": (-3.7, 40.4), "TR": (29, 41)}.items():
        assert km_from_peak(people[built.regions.index(country)], *capital) < 80
    assert people[built.regions.index("DE")].sum() == pytest.approx(1)
    # Brittany has over half of France's pigs, and Lombardy half of Italy's.
    livestock = built.shares["livestock"].toarray()
    assert km_from_peak(livestock[built.regions.index("FR")], -2.5, 48.1) < 130
    assert km_from_peak(livestock[built.regions.index("IT")], 10, 45.3) < 100
    ammonia = kilograms(result.paths, "NH3").sum(axis=(0, 1)).ravel()
    assert ammonia[built.grid.locate(np.array([4.0]), np.array([56.0]))] == 0  # the middle of the North Sea
    assert ammonia[built.grid.locate(np.array([5.7]), np.array([51.7]))] > np.quantile(ammonia[ammonia > 0], 0.95)
