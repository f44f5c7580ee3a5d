"""Columns over a field whose fluxes are round numbers: 20 x 3 cells of 1 km on the equator."""

import json

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import smokepy
from smokepy.core.grid import Grid
from smokepy.core.projections import EARTH_RADIUS_M
from smokepy.impacts.trajectory import physics
from smokepy.run.trajectories import trajectories
from tests.builders import small_config, write_text

KM = np.degrees(1000 / EARTH_RADIUS_M)
GRID = Grid("EPSG:4326", 0, -1.5 * KM, KM, KM, 20, 3)
PROCESSES = ["emission", "diffusion", "entrainment", "dry_deposition", "settling", "rain", "coagulation"]
WEST_WIND = {"speed_m_s": 1, "from_deg": 270}


def only(*processes):
    return [process for process in PROCESSES if process not in processes]


def write_emissions(path, start="2018-01-17T00", hours=8, vehicular=0.0, other=0.0, stacks=0.0):
    """Each flux is in µg/(m² s), and broadcasts to (hour, y, x)."""
    with netCDF4.Dataset(path, "w") as file:
        axes = {
            "sector": (np.array(["snap:7", "C"], dtype=object), None),
            "source_type": (np.array(["area", "point"], dtype=object), None),
            "time": (np.arange(hours, dtype=float), f"hours since {start[:10]} {start[11:]}:00"),
            "layer": (np.array([10.0]), "m"),
            "lat": (GRID.y, "degrees_north"),
            "lon": (GRID.x, "degrees_east"),
        }
        for name, (values, unit) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8" if unit else str, (name,))[:] = values
            file[name].units = unit or "1"
        flux = np.zeros((2, 2, hours, 1, 3, 20))
        flux[0, 0, :, 0], flux[1, 0, :, 0], flux[1, 1, :, 0] = vehicular, other, stacks
        file.createVariable("PM10", "f8", tuple(axes))[:] = flux * 1e-9
        file["PM10"].units = "kg m-2 s-1"


def write_weather(folder, start="2018-01-17", **columns):
    table = pd.DataFrame({"time": pd.date_range(start, periods=9, freq="h"), "longitude": 0.1, "latitude": 0})
    usual = {"temperature_c": 15, "wind_speed_m_s": 1, "wind_direction_deg": 270}
    usual |= {"friction_velocity_m_s": 0.3, "heat_flux_w_m2": 0, "mixing_height_m": 500}
    table.assign(**usual | columns).to_csv(folder / "weather.csv", index=False)


@pytest.fixture
def follow(tmp_path):
    write_emissions(tmp_path / "field.nc")

    def run(**settings):
        section = {"emissions": "field*.nc", "origin": [0.5 * KM, 0], "wind": WEST_WIND, "count": 1}
        weather = {"weather": {"path": "weather.csv"}} if (tmp_path / "weather.csv").exists() else {}
        return trajectories(small_config(tmp_path, trajectory=section, **weather), folder=tmp_path, **settings)

    return run


def pm10(result, step=-1):
    return result.dataset["pm10"].isel(trajectory=0, step=step).to_numpy()


def test_each_source_enters_its_own_layer(tmp_path, follow):
    write_emissions(tmp_path / "field.nc", vehicular=0.01, other=0.02, stacks=0.5)  # 0.5 is 15.8 t a year
    result = follow(without=only("emission"))
    assert pm10(result) == pytest.approx([10 + (1.2 * 0.01 + 0.02) * 18_000 / 50, 10 + 0.5 * 18_000 / 100, 8])
    budget = result.budget().iloc[0]
    assert list(budget.iloc[1:5]) == pytest.approx([4300, 216, 360, 9000])
    small = follow(without=only("emission"), large_stack_t_per_year=16)
    assert pm10(small)[:2] == pytest.approx([10 + 0.532 * 18_000 / 50, 10])


@pytest.mark.parametrize("step_s", [7, 60, 3600])
def test_a_cell_emits_for_just_as_long_as_the_column_is_over_it(tmp_path, follow, step_s):
    field = np.zeros((8, 3, 20))
    field[:, 1, 4] = np.arange(1, 9)  # reached after 3500 s and left after 4500 s
    field[:, 0] = field[:, 2] = 99
    write_emissions(tmp_path / "field.nc", other=field)
    result = follow(step_s=step_s, count=2, hours=2)
    assert list(result.budget()["other_ug_m2"]) == pytest.approx([100 * 1 + 900 * 2, 100 * 2 + 900 * 3])


def test_nothing_is_emitted_outside_the_grid(tmp_path, follow):
    write_emissions(tmp_path / "field.nc", other=1)
    result = follow(wind={"speed_m_s": 2, "from_deg": 180})
    assert result.budget()["other_ug_m2"][0] == pytest.approx(1500 / 2)
    assert any("outside the grid" in note for note in result.notes)


def test_two_layers_mix_exponentially(follow):
    result = follow(without=only("diffusion"), stability="slightly_stable", mixing_height_m=100,
                    background={"canopy_percent": 40})  # fmt: skip
    rate = 4.375 / 1.915 / 75 * (1 / 50 + 1 / 100)
    difference = 6 * np.exp(-rate * 1200)
    assert pm10(result, 20)[:2] == pytest.approx([6 + difference * 2 / 3, 6 - difference / 3], rel=1e-4)
    assert not result.dataset["depth_m"].sel(layer="upper").any()


def test_three_layers_mix_to_their_mean(follow):
    assert pm10(follow(without=only("diffusion"), stability="neutral")) == pytest.approx([8.6] * 3, rel=1e-5)


def test_sinks_decay_each_band_exponentially(follow):
    def remaining(process, **settings):
        number = follow(without=only(process), hours=0.25, step_s=5, **settings).dataset["number"][0]
        return (number[-1] / number[0]).to_numpy()

    aerosol = physics.Aerosol(1e-8 * 10 ** (np.arange(30) / 10 + 0.05), 2000, 288.15, 101_325)
    rate = physics.scavenging_rate(aerosol, np.array([10.0]))
    assert remaining("rain", rain_mm_h=10) == pytest.approx(np.exp(-900 * rate).repeat(3, axis=0), rel=1e-4)
    resistance = (0.74 * np.log(25) + 4.7 * 24e-4) / (0.35 * 0.5)
    velocity = physics.deposition_velocity(aerosol, np.array([0.5]), np.array([resistance]))[0]
    assert remaining("dry_deposition")[0] == pytest.approx(np.exp(-900 * velocity / 50), rel=1e-4)
    settled = remaining("settling")
    assert settled[2] == pytest.approx(np.exp(-900 * aerosol.settling_m_s / 350))
    assert settled[0, -1] == pytest.approx(1 + 900 * aerosol.settling_m_s[-1] / 50, rel=1e-3)


def test_with_every_process_off_nothing_changes(tmp_path, follow):
    write_emissions(tmp_path / "field.nc", vehicular=1)
    write_weather(tmp_path, mixing_height_m=np.linspace(300, 900, 9), precipitation_mm_h=5)
    number = follow(without=PROCESSES).dataset["number"][0].to_numpy()
    assert number[-1] == pytest.approx(number[0])


def test_coagulation_acts_in_the_surface_layer_only(follow):
    result = follow(without=only("coagulation"), background={"ug_m3": 100})
    number = result.dataset["total_number"][0].to_numpy()
    assert number[-1, 0] < number[0, 0] / (1 + 1.5e-9 * number[0, 0] * 9000)  # K is above 1.5e-9 cm³/s at 60 nm
    assert number[-1, 1:] == pytest.approx(number[0, 1:])
    assert pm10(result) == pytest.approx([100, 100, 80])


def test_the_boundary_layer_leaves_air_behind_and_draws_the_reservoir_in(tmp_path, follow):
    write_weather(tmp_path, mixing_height_m=[500, 850, 500, 100, 100, 350, 350, 350, 350])
    result = follow(without=only("entrainment"))
    upper = result.dataset.isel(trajectory=0, step=slice(None, None, 60), layer=2)
    assert upper["depth_m"].to_numpy() == pytest.approx([350, 700, 350, 0, 0, 200])
    assert upper["pm10"].to_numpy() == pytest.approx([8, 6.5, 6.5, 5, 5, 5])
    budget = result.budget().iloc[0]
    assert [budget["entrained_ug_m2"], budget["detrained_ug_m2"]] == pytest.approx([550 * 5, -700 * 6.5])


def test_the_inverse_of_the_obukhov_length_is_interpolated(tmp_path, follow):
    write_weather(tmp_path, heat_flux_w_m2=[-20, 20, 0, 0, 0, 0, 0, 0, 0])
    inverse = follow().dataset["inverse_obukhov_length_per_m"][0].to_numpy()
    stable = 0.4 * 9.80665 * 20 / (1.225 * 1004.6 * 288.15 * 0.3**3)
    assert inverse[[0, 15, 30, 60]] == pytest.approx([stable, stable / 2, 0, -stable], abs=2e-6)


def test_rain_falls_in_the_hour_before_its_record(tmp_path, follow):
    write_weather(tmp_path, precipitation_mm_h=[0, 0, 4, 0, 0, 0, 0, 0, 0])
    result = follow()
    assert result.dataset["rain_mm_h"][0, [30, 65, 115, 150]].to_numpy() == pytest.approx([0, 4, 4, 0])
    assert result.budget()["wet_deposition_ug_m2"][0] < 0


@pytest.mark.parametrize("course", ["straight", "wind"])
def test_a_path_meets_the_receptor_in_a_turning_wind(tmp_path, follow, course):
    write_weather(tmp_path, wind_direction_deg=[270, 270, 180, 180, 180, 180, 180, 180, 180])
    place = {"origin": None, "receptor": [10 * KM, 0], "receptor_after_h": 1, "hours": 3}
    result = follow(wind=None, course=course, **place)
    path = result.dataset.isel(trajectory=0, step=[0, 60, 180])
    east, north = path["longitude"].to_numpy() / KM - 10, path["latitude"].to_numpy() / KM
    if course == "wind":
        assert [*east, *north] == pytest.approx([-3.6, 0, 1.8, 0, 0, 5.4], abs=1e-3)
    else:  # the mean wind is from the south-west
        assert [*east[:2], *north] == pytest.approx([-3.6 / 2**0.5, 0, *east], abs=1e-3)
    assert list(result.receptor()["time"]) == [pd.Timestamp("2018-01-17T01")]


def test_a_trajectory_crosses_the_end_of_a_year_and_of_a_file(tmp_path, follow):
    write_emissions(tmp_path / "field_2017.nc", "2017-12-31T22", hours=2, other=1)
    write_emissions(tmp_path / "field_2018.nc", "2018-01-01T00", other=2)
    write_weather(tmp_path, "2017-12-31T22")
    result = follow(start="2017-12-31T22", wind=None, course="wind")
    assert result.budget()["other_ug_m2"][0] == pytest.approx(3600 * (2 * 1 + 3 * 2))


def test_harsh_settings_keep_the_budget_and_stay_positive(tmp_path, follow):
    random = np.random.default_rng(8)
    write_emissions(tmp_path / "field.nc", vehicular=random.random((8, 3, 20)) ** 8 * 5, stacks=random.random(20))
    for _ in range(8):
        write_weather(
            tmp_path,
            mixing_height_m=random.choice([30, 150, 150.01, 400, 3000], 9),
            friction_velocity_m_s=random.uniform(0, 1.5, 9),
            heat_flux_w_m2=random.uniform(-100, 500, 9),
            precipitation_mm_h=random.choice([0, 100], 9),
        )
        result = follow(step_s=int(random.choice([90, 3600])), background={"ug_m3": random.choice([0, 50]).item()})
        dataset = result.dataset.isel(trajectory=0, step=-1)
        assert float((dataset["mass"] * dataset["depth_m"]).sum()) == pytest.approx(
            result.budget().iloc[0, 1:-1].sum(), rel=1e-9
        )
        assert result.dataset["mass"].to_numpy().min() >= 0
        assert result.dataset["number"].to_numpy().min() >= 0


def test_the_files_hold_the_results(tmp_path, follow):
    write_emissions(tmp_path / "field.nc", other=0.05)
    result = follow(
        origin=None, receptor=[10 * KM, 0], hours=1, receptor_after_h=0.51, count=2, without=only("emission")
    )
    netcdf, concentrations, numbers, _, receptor = result.write()
    assert netcdf.parent == tmp_path / "out/trajectory"
    with xr.open_dataset(netcdf) as stored:
        xr.testing.assert_allclose(stored, result.dataset)
    table = pd.read_csv(concentrations).set_index(["start", "time", "layer"])
    assert table.loc[("2018-01-17T01:00:00Z", "2018-01-17T01:10:00Z"), "pm10_ug_m3"].to_dict() == pytest.approx(
        {"surface": 10.6, "canopy": 10, "upper": 8}
    )
    by_band = pd.read_csv(numbers).filter(like="nm_per_cm3")
    assert by_band.sum(axis=1).to_numpy() == pytest.approx(table["number_per_cm3"].to_numpy(), rel=1e-6)
    passing = pd.read_csv(receptor)
    assert list(passing["time"]) == ["2018-01-17T00:30:36Z", "2018-01-17T01:30:36Z"]
    assert list(passing["pm10_ug_m3"]) == pytest.approx([11.836] * 2)


def test_no_input_is_overwritten(tmp_path, follow):
    write_emissions(tmp_path / "trajectories.nc")
    before = (tmp_path / "trajectories.nc").read_bytes()
    with pytest.raises(smokepy.InputError, match="is an input"):
        follow(emissions="trajectories.nc", output=".").write()
    assert (tmp_path / "trajectories.nc").read_bytes() == before


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"receptor": [0.1, 0]}, "exactly one of receptor, origin"),
        ({"origin": [0, 51]}, "outside the grid"),
        ({"origin": None, "receptor": [0.1, 0], "receptor_after_h": 6}, "ends before the receptor"),
        ({"count": 5}, "no emissions for 2018-01-17T08"),
        ({"emissions": "absent.nc"}, "smokepy run"),
        ({"emissions": "totals.csv"}, "not a netCDF file"),
        ({"emissions": None}, "no output keeps the sectors apart"),
        ({"start": "2018-01-17T00:30"}, "whole hour"),
        ({"wind": None}, "direction of the wind"),
        ({"stability": "weather"}, "there is no weather"),
        ({"without": "rainfall"}, "'rain'"),
        ({"step": 10}, "step_s"),
        ({"count": 10**9}, "above the limit"),
        ({"particles": {"pollutant": "PM2.5"}}, "no mass of PM2.5"),
    ],
)
def test_bad_settings_are_refused(follow, settings, message):
    with pytest.raises(smokepy.InputError, match=message):
        follow(**settings)


@pytest.mark.parametrize(("flux", "message"), [(np.nan, "missing or negative"), (-1, "negative"), (1e12, "too fast")])
def test_unsound_emissions_are_refused(tmp_path, follow, flux, message):
    write_emissions(tmp_path / "field.nc", vehicular=flux)
    with pytest.raises(smokepy.InputError, match=message):
        follow()


def test_files_that_overlap_are_refused(tmp_path, follow):
    write_emissions(tmp_path / "field_copy.nc")
    with pytest.raises(smokepy.InputError, match="and so does"):
        follow()


def test_a_config_without_the_section_is_refused(tmp_path, cli):
    status, _, error = cli("trajectory", write_text(tmp_path / "config.yaml", json.dumps(small_config(tmp_path))))
    assert status == 2
    assert "no `trajectory` section" in error
