import numpy as np
import pytest
from scipy.stats import norm

import smokepy
from smokepy.config.mechanisms import bands_of, mixture_in_bands
from smokepy.config.particles import ParticlesSpec
from smokepy.io.emission_files import EmissionFile
from smokepy.speciation.sizes import mode_in_bands
from tests.builders import FLAT, small_config

ULTRAFINE = ParticlesSpec().known_modes["ultrafine"]
BANDS = bands_of(ParticlesSpec())
TOTALS = "DE,F,2018,PM10,31536,kg\nDE,F,2018,PM2.5,15768,kg\nDE,C,2018,PM10,63072,kg\nDE,F,2018,NOx,1,kg"  # 1 and 2 g/s


def per_gram(diameter_nm, sigma):
    """Particles of 2 g/cm³, by Hatch and Choate."""
    return 1 / (2 * np.pi / 6 * (diameter_nm * 1e-7) ** 3 * np.exp(4.5 * np.log(sigma) ** 2))


def test_the_bands_are_the_papers():
    assert BANDS.labels[:7] == ["11.2", "14.1", "17.8", "22.4", "28.2", "35.5", "44.7"]
    assert np.diff(np.log10(BANDS.edges_m)) == pytest.approx([0.1] * 30)
    assert BANDS.shares_below(2.5e-6)[22:25] == pytest.approx([1, np.log10(2.5) * 10 - 3, 0])


def test_the_ultrafine_mode_has_63_percent_of_its_mass_above_100_nm():
    mass, number = mode_in_bands(ULTRAFINE.diameter_nm * 1e-9, ULTRAFINE.sigma, BANDS)
    assert mass[10:].sum() == pytest.approx(0.627, abs=5e-4)  # the median by mass is 116.4 nm
    assert number.sum() == pytest.approx(1000 * per_gram(60, 1.6), rel=1e-4)


def test_a_truncated_mode_keeps_its_mass_by_more_particles():
    mass, number = mode_in_bands(3e-6, 1.5, BANDS)
    score = np.log(10 / 3) / np.log(1.5)
    assert mass.sum() == pytest.approx(1, rel=1e-14)
    assert number.sum() == pytest.approx(
        1e3 * per_gram(3000, 1.5) * norm.cdf(score) / norm.cdf(score - 3 * np.log(1.5))
    )


def test_the_petrol_and_diesel_pair():
    mass, number = mixture_in_bands(ParticlesSpec(preset="petrol-diesel"), "vehicular")
    above_10_nm = norm.cdf(np.log(3) / np.log(1.8))
    assert mass.sum() == pytest.approx(1)
    assert number.sum() == pytest.approx(200 * per_gram(30, 1.8) * above_10_nm + 800 * per_gram(100, 1.8), rel=1e-3)


def run(folder, **keys):
    result = smokepy.load(small_config(folder, TOTALS, rules=[FLAT], **keys), folder=folder).run()
    assert result.ledger.imbalance() < 1e-6
    return result, EmissionFile.open(result.paths[0])


@pytest.mark.parametrize("output", [{"format": "cf"}, {"format": "cf", "flux": True}, {"format": "cmaq"}])
def test_the_engine_writes_mass_and_number_by_size(tmp_path, output):
    result, file = run(tmp_path, mechanism="particles", outputs=[output | {"path": "out/sizes.nc"}])
    rates = {name: file.rates(name, slice(1)).sum() for name in file.units}
    expected = per_gram(60, 1.6) + 2 * 0.8 * per_gram(500, 1.5) + 0.6 * per_gram(3000, 1.5)
    assert (file.units["NUM_56P2NM"], file.units["MASS_8910NM"]) == ("particles", "g")
    assert rates["PM10"] == pytest.approx(3, rel=1e-5)
    assert sum(rate for name, rate in rates.items() if name.startswith("MASS_")) == pytest.approx(3.2, rel=1e-5)
    assert rates["NUM_TOTAL"] == pytest.approx(expected, rel=2e-4)
    assert sum(rate for name, rate in rates.items() if name.startswith("NUM_")) == pytest.approx(2 * expected, rel=2e-4)
    booked = result.ledger.species.set_index("species").loc["NUM_TOTAL"]
    assert (booked["unit"], booked["written"]) == ("particles", pytest.approx(expected * 86400, rel=2e-4))
    assert any("120 % of the vehicular PM10" in note for note in result.notes)


def test_sizes_join_a_chemical_mechanism(tmp_path):
    sizes = {"pollutant": "PM2.5", "bands": 3, "vehicular": {"ultrafine": 100}}
    _, file = run(tmp_path, mechanism="both", mechanisms={"both": {"extends": "cb4", "particles": sizes}})
    chemical = sum(file.rates(name, slice(1)).sum() for name in ("PEC", "POA", "PNO3", "PSO4", "PMFINE"))
    assert chemical == pytest.approx(0.5, rel=1e-4)
    assert file.rates("MASS_316NM", slice(1)).sum() == pytest.approx(0.5 * 0.627, rel=1e-3)
    assert "NO2" in file.units


@pytest.mark.parametrize(
    ("particles", "message"),
    [
        ({"vehicular": {"disel": 100}}, 'Did you mean "diesel"'),
        ({"modes": {"soot": {"diameter_nm": 80, "sigma": 1.7}}}, 'no mixture uses the mode "soot"'),
        ({"modes": {"coarse": {"diameter_nm": 3000, "sigma": 1}}}, "greater than 1"),
        ({"largest_nm": 500}, '"coarse" has less than 1 %'),
        ({"largest_nm": 10}, "2 % wide"),
        ({"pollutant": "TSP"}, "no TSP to share"),
    ],
)
def test_unsound_modes_are_refused(tmp_path, particles, message):
    with pytest.raises(smokepy.InputError, match=message):
        run(tmp_path, mechanism="own", mechanisms={"own": {"particles": particles}})
