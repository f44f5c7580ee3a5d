import netCDF4
import numpy as np
import pytest

import smokepy
from smokepy.io.emission_files import EmissionFile
from tests.builders import write_text


def test_germany_2000_adds_up_and_heating_follows_the_weather(tmp_path, sample_data):
    population = {"weight": "population", "crs": "EPSG:3035", "cell_size": 10000, "anchor": "corner"}
    config = {
        "version": 1,
        "period": {"start": "2000-01-01", "end": "2001-12-31"},
        "grid": {"crs": "EPSG:4326", "origin": [5.5, 47], "cell": [2, 1.7], "shape": [5, 5]},
        "layers": [100, 1000],
        "weather": {"path": sample_data / "met_eobs/tg_ens_mean_0.25deg_Germany_2000-2002_v26.0e.nc"},
        "regions": {"path": sample_data / "nuts/NUTS_RG_03M_2021_4326_LEVL_0.geojson.gz", "code": "NUTS_ID"},
        "inventories": {
            "emep": {"path": sample_data / "emep_national/gnfr/*.txt", "only": {"region": "DE", "pollutant": "NOx"}}
        },
        "surrogates": {"population": {"path": sample_data / "population/pop_2018_10km.csv", **population}},
        "outputs": [{"format": "cf", "path": "{year}.nc", "by": "sector"}],
    }
    config["weather"]["fill_within_km"] = 150
    result = smokepy.load(config, folder=tmp_path).run()
    heating = []
    for path in result.paths:
        file = EmissionFile.open(path)
        gigagrams = (file.rates("NO") + file.rates("NO2")).sum(axis=(2, 3, 4)) * 3600 * 46.01 / 1e9
        heating.append(gigagrams[file.groups["sector"].index("C")])
        if path.name == "2000.nc":
            assert gigagrams.shape == (13, 8784)
            assert gigagrams.sum() == pytest.approx(1865.516, rel=1e-5)
            assert heating[0].sum() == pytest.approx(107.106, rel=1e-5)
    month = 31 * 24
    assert heating[0][:month].sum() > heating[0][-month:].sum()  # as in figure 2b of the paper
    assert heating[1][:month].sum() < heating[1][-month:].sum()


def test_plume_rise_on_real_mcip_files(tmp_path, sample_data):
    write_text(
        tmp_path / "plants.csv",
        """
        name,region,sector,longitude,latitude,stack_height_m,stack_diameter_m,exit_temperature_k,exit_velocity_m_s,SOx
        power,AU,A,148.6,-23.3,250,8,410,25,8760
        kiln,AU,B,148.3,-23.5,40,2,420,10,8760
        vent,AU,B,148.8,-23.1,10,0.3,280,1,8760
        """,
    )
    config = {
        "version": 1,
        "period": {"start": "2022-12-07", "end": "2022-12-07"},
        "grid": {"griddesc": sample_data / "mcip/GRIDDESC"},
        "weather": {"path": sample_data / "mcip/MET*"},
        "inventories": {"plants": {"path": "plants.csv", "unit": "t", "year": 2022}},
        "rules": [{"temporal": "flat"}],
        "outputs": [{"format": "cmaq", "path": "emis.nc"}, {"format": "layer_fractions", "path": "play.nc"}],
    }
    smokepy.load(config, folder=tmp_path).run()
    with (
        netCDF4.Dataset(tmp_path / "play.nc") as play,
        netCDF4.Dataset(sample_data / "mcip/METCRO3D_au-test_v1") as met,
    ):
        fractions, middle = play["LFRAC"][:, :, :, 0], met["ZH"][:].mean(axis=(0, 2, 3))
        np.testing.assert_array_equal(play.VGLVLS, met.VGLVLS)
    assert fractions.shape == (25, 32, 3)
    np.testing.assert_allclose(fractions.sum(axis=1), 1, atol=1e-6)
    power, kiln, vent = np.einsum("hls,l->sh", fractions, middle)
    assert (power > 400).all()
    assert (power > kiln).all()
    assert (vent < 50).all()
    column_sums = EmissionFile.open(tmp_path / "emis.nc").rates("SO2").sum(axis=(1, 2, 3))
    np.testing.assert_allclose(column_sums, 3e6 / 64.06 / 3600, rtol=1e-6)

    with pytest.raises(smokepy.InputError, match="contradict the model's own"):
        smokepy.load(config | {"layers": [20, 50, 100]}, folder=tmp_path).check()
