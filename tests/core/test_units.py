import pytest

from smokepy.core.fluxes import flux_unit


@pytest.mark.parametrize(
    "text",
    ["kg m-2 s-1", "kg/m2/s", "kg m**-2 s**-1", "kg.m^-2.s^-1", "kg/(m2 s)", "kg m⁻² s⁻¹", "kgm-2s-1", "KG/M^2/S"],
)
def test_spellings_of_a_flux(text):
    unit = flux_unit(text)
    assert (unit.amount, unit.square_metres, unit.time) == (1, 1, "second")


@pytest.mark.parametrize(
    ("text", "pollutant", "kg"),
    [
        ("kg N/ha/yr", "NOx", 46.01 / 14.01),
        ("kg(NO)/year", "NOx", 46.01 / 30.01),
        ("Gg S", "SOx", 1e6 * 64.06 / 32.06),
        ("TONNES", "SOx", 1000),
        ("moles/s", "SOx", 0.06406),
        ("kg C", "BC", 1),
    ],
)
def test_what_the_mass_is_counted_as(text, pollutant, kg):
    assert flux_unit(text).kilograms(pollutant) == pytest.approx(kg)


def test_a_stated_mass_keeps_the_area_and_time_of_the_file():
    unit = flux_unit("tons/km2/yr", "t")
    assert (unit.amount, unit.square_metres, unit.time) == (1000, 1e6, "year")


@pytest.mark.parametrize("text", ["kg m-3 s-1", "ppb", "tons/year", "kg/s/s"])
def test_other_units_are_refused(text):
    with pytest.raises(ValueError, match="unit"):
        flux_unit(text)


def test_a_mass_of_carbon_is_not_taken_for_nmvoc():
    with pytest.raises(ValueError, match="cannot be turned"):
        flux_unit("kg C/year").kilograms("NMVOC")
