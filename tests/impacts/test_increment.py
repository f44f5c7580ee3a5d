"""Two regional cells of 50 km. In the western one, a town of 10 x 10 km holds half of the people."""

import numpy as np
import pytest
import rasterio
import yaml

import smokepy
from smokepy import InputError
from smokepy.core.period import Period
from smokepy.impacts.exposure.stage import population_exposure
from smokepy.impacts.increment.stage import urban_increment
from tests.builders import FLAT, small_config, write_features, write_raster, write_surface_weather, write_text
from tests.impacts.impact_files import box_km, hours_from, lonlat, write_field, write_people

TONNES = 31.536  # a year, of 1 g/s
DAY = hours_from("2018-01-17", 24)
CENTRE = "{:.6f},{:.6f}".format(*lonlat(25, 25))


def by_hand(tonnes, area_km2, diameter_km, wind=4.0, days=0):
    return (0.22 + 0.48 * days / 365) * (diameter_km * 1000 / wind) ** 0.5 * tonnes / TONNES / area_km2


@pytest.fixture
def work(tmp_path):
    people = np.full((50, 100), 100.0)
    people[20:30, 20:30] = 800  # 48,000 in a ring of 60 km²
    people[23:27, 20:30] = 4800  # 192,000, which is 80 %, on 40 km²
    write_people(tmp_path / "people.tif", people)
    rates = np.zeros((4, 24, 2, 1, 2))
    rates[:, :, 0, 0, 0] = np.array([1000, 20, 8, 6])[:, None]
    rates[2, :, 1, 0, 0] = 8
    write_field(tmp_path / "emis.nc", DAY, 50, "g s-1", ["snap:1", "C", "snap:3", "F"], **{"PM2.5": rates})
    days = Period.of_year(2018).days
    wind = np.full(365, 4.0)
    wind[[10, 11, 300, 200]] = 1  # the last is in July
    write_surface_weather(tmp_path / "wind.nc", days, (9, 12), (50, 52), fg=("m/s", wind[:, None, None]))

    def work(write=False, **keys):
        section = {"population": {"path": "people.tif", "values": "count"}, "emissions": "emis.nc"} | keys
        config = {"weather": {"path": "wind.nc"}, "increment": section}
        return urban_increment(config, folder=tmp_path, write=write)

    return work


def test_a_city_is_found_in_the_population_raster(work):
    result = work()
    [city] = result.cities.itertuples()
    tonnes, diameter, wind = (20 + 16 / 2 + 6) * TONNES / 2, 0.7 * (160 / np.pi) ** 0.5, 4 - 12 / 365
    found = [city.population_k, city.area_km2, city.diameter_km, city.wind_m_s, city.low_wind_days, city.total_t]
    np.testing.assert_allclose(found, [240, 40, diameter, wind, 3, tonnes], rtol=4e-3)  # areas are on a sphere
    assert (city.C_t, city.snap3_t, city.F_t) == pytest.approx((10 * TONNES, 4 * TONNES, 3 * TONNES))
    assert city.computed_increment_ug_m3 == pytest.approx(by_hand(tonnes, 40, diameter, wind, 3), rel=4e-3)
    assert (city.longitude, city.latitude) == pytest.approx(lonlat(25, 25), abs=1e-4)
    assert any("24 hours" in message for message in result.notes)


@pytest.mark.parametrize(
    ("keys", "g_s"), [({"lowest_layers": 1}, 1034), ({"low_level_shares": {"S1": 0.01, "S7": 0}}, 10 + 20 + 8)]
)
def test_what_counts_as_low_level(work, keys, g_s):
    assert work(**keys).cities["total_t"].item() == pytest.approx(g_s * TONNES / 2)


@pytest.mark.parametrize(("area", "km2"), [("population", 20), ("outline", 50)])
def test_cities_from_polygons(work, tmp_path, area, km2):
    write_features(tmp_path / "c.geojson", [box_km(20, 20, 25, 30), box_km(500, 0, 510, 9)], name=["West", "Far"])
    result = work(cities={"path": "c.geojson", "area": area})
    [city] = result.cities.itertuples()
    np.testing.assert_allclose([city.population_k, city.area_km2, city.total_t], [120, km2, 34 * TONNES / 4], rtol=4e-3)
    assert any("left out: Far" in message for message in result.notes)


def test_cities_from_a_table(work, tmp_path):
    write_text(
        tmp_path / "c.csv",
        f"""
        city,longitude,latitude,population_k,area_km2,diameter_km,wind_m_s,low_wind_days
        Given,{CENTRE},48,50,8,2,73
        Cluster,{CENTRE},,,,,
        Disc,{CENTRE},,4,,,
        """,
    )
    cities = work(cities="c.csv").cities
    np.testing.assert_allclose(cities["population_k"], [48, 240, 4 * 4.8], rtol=4e-3)
    assert cities["computed_increment_ug_m3"][0] == pytest.approx(by_hand(34 * TONNES / 10, 50, 8, 2, 73))
    assert list(cities["low_wind_days"]) == [73, 3, 3]


def test_the_correction_keeps_the_mass_of_a_fine_field(work, tmp_path):
    field = np.broadcast_to(np.arange(10.0) + 8, (24, 5, 10))  # 10 km cells, whose means are 10 and 15
    write_field(tmp_path / "model.nc", DAY, 10, pm25=field)
    result = work(True, background={"concentrations": "model.nc"}, mineral_dust_ug_m3=2, sea_salt_ug_m3=1, geotiff=True)
    [city] = result.cities.itertuples()
    smeared = by_hand(city.total_t, 2500, 50, city.wind_m_s, 3)
    delta = city.computed_increment_ug_m3 - smeared
    assert (city.city_delta_ug_m3, city.total_ug_m3) == pytest.approx((delta, 13 + delta), rel=1e-3)
    total, areas = result.maps["pm25"].values, result.grid.cell_areas_m2
    assert np.average(total[:, :50], weights=areas[:, :50]) == pytest.approx(13, abs=1e-4)
    assert (total[25, 25], total[0, 0], total[0, 99]) == pytest.approx(
        (13 + delta, 13 - delta * 40 / 2460, 18), rel=1e-3
    )
    with rasterio.open(tmp_path / "increment/increment.tif") as raster:
        np.testing.assert_allclose(raster.read(raster.descriptions.index("pm25") + 1)[::-1], total, rtol=1e-6)
    assert (tmp_path / "increment/increment.png").read_bytes().startswith(b"\x89PNG")


def test_the_countryside_never_goes_negative(work):
    result = work(background={"value": 0.001})
    assert result.maps["pm25"].values.min() == pytest.approx(0, abs=1e-9)
    assert any("not conserved" in message for message in result.notes)


def test_a_city_larger_than_the_regional_cell_gets_no_delta(work):
    result = work(regional_cell_km=5, background={"value": 8})
    assert result.cities["city_delta_ug_m3"].item() == 0
    assert (result.maps["pm25"].values == 8).all()


def test_a_plain_background_with_the_cells_own_emissions(work):
    [city] = work(background={"value": 8, "add_own_emissions": True}).cities.itertuples()
    assert city.background_ug_m3 - 8 == pytest.approx(by_hand(34 * TONNES, 2500, 50, city.wind_m_s, 3), rel=4e-3)


@pytest.mark.parametrize(
    ("constants", "expected"),
    [
        (None, 1 + 2 + 2 + 0.3 + 0.8),
        ([0.25, 1, 1, 1], 5 + 0.25 * (3 + 4) + 0.75 * (0.5 + 6 - 4)),  # ammonia limits
        ([0.25, 9, 1, 1], 5 + 0.25 * (3 + 4) + 0.75 * (2 + 4)),  # nitrate limits
        ([0.25, 1, 9, 1], 5 + 0.25 * (3 + 4)),  # sulphate takes all the ammonia
    ],
)
def test_source_receptor_equations(work, tmp_path, constants, expected):
    write_text(tmp_path / "e.csv", "source,PM2.5,SO2,NOx,NH3\nDE,10,20,40,30\nNO,100,0,0,0")
    write_text(tmp_path / "r.csv", f"receptor,longitude,latitude,k0,k1,k2\nwest,{CENTRE},1,0.5,2")
    columns = "pm25_annual,so2_annual,nh3_annual,nox_annual,nh3_summer,nox_summer,nh3_winter,so2_winter,nox_winter"
    write_text(
        tmp_path / "m.csv", f"source,receptor,{columns}\nDE,west,.1,.1,.01,.02,.1,.1,.2,.2,.1\nNO,west,.01{',0' * 8}"
    )
    tables = {"emissions": "e.csv", "receptors": "r.csv", "matrices": "m.csv", "constants": constants}
    assert work(background={"source_receptor": tables}).cities["background_ug_m3"].item() == pytest.approx(expected)


def test_bad_input_is_explained(work, tmp_path):
    write_field(tmp_path / "gap.nc", np.delete(DAY, 5), 50, "g s-1", **{"PM2.5": np.ones((23, 1, 1, 2))})
    write_field(tmp_path / "own.nc", DAY, 50, "g s-1", ["stoves"], **{"PM2.5": np.ones((1, 24, 1, 1, 2))})
    write_text(tmp_path / "increment.csv", f"city,longitude,latitude,population_k\nA,{CENTRE},5000")
    for keys, words in [
        ({"emissions": "gap.nc"}, "lack 1 hours: 2018-01-17T05"),
        ({"emissions": "own.nc"}, 'sector "stoves"'),
        ({"emissions": "none.nc"}, "smokepy run"),
        ({"low_level_shares": {"K": 1}}, 'no sector "K"'),
        ({"min_population": 1e6}, "no city"),
        ({"cities": "increment.csv"}, "row 2: fewer than its 5000 thousand"),
        ({"cities": "increment.csv", "folder": ".", "write": True}, "is an input"),
        ({"resolution_km": 0.001}, "limit"),
        ({"weather_year": 2001}, "no wind_speed"),
    ]:
        with pytest.raises(InputError, match=words):
            work(**keys)


@pytest.mark.parametrize("output", [{"format": "cf", "by": "sector"}, {"format": "cmaq", "mechanism": "cb6"}])
def test_from_a_run_to_exposure(tmp_path, cli, output):
    write_raster(tmp_path / "people.tif", np.full((20, 40), 1000.0), 10, 50, 0.1)
    write_text(
        tmp_path / "c.csv", "city,lon,lat,population_k,area_km2,diameter_km,wind_m_s,low_wind_days\nA,11,51,40,50,8,4,0"
    )
    people = {"path": "people.tif", "values": "count"}
    config = small_config(
        tmp_path,
        "DE,C,2018,PM2.5,1000,t",
        surrogates={"population": people},
        rules=[{"match": {}, **FLAT}],
        outputs=[output | {"path": "out/{date}.nc"}],
        increment={
            "population": people,
            "cities": "c.csv",
            "resolution_km": 5,
            "background": {"value": 10},
            "figure": False,
        },
        exposure={"population": people, "approaches": "static", "time_zone": "UTC", "figure": False},
    )
    smokepy.load(config, folder=tmp_path).run()
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    assert "smokepy increment" in cli("exposure", tmp_path / "config.yaml")[2]
    status, out, _ = cli("increment", tmp_path / "config.yaml", "--csv")
    row = dict(zip(*(line.split(",") for line in out.splitlines()), strict=True))
    assert status == 0
    assert float(row["computed_increment_ug_m3"]) == pytest.approx(by_hand(100, 50, 8), rel=1e-4)
    result = population_exposure(tmp_path / "config.yaml")
    assert result.table["population_weighted_ug_m3"].iloc[-1] == pytest.approx(0.5 * 10, rel=1e-4)  # mass is kept
    assert np.nanmax(result.maps["pm25_mean"].values) == pytest.approx(float(row["total_ug_m3"]))
