import pytest

from smokepy.core.units import flux_unit, kilograms_per, parse_unit


@pytest.mark.parametrize(
    "text",
    [
        "kg m-2 s-1",
        "kg/m2/s",
        "kg m**-2 s**-1",
        "kg.m^-2.s^-1",
        "kg/(m2 s)",
        "kg m⁻² s⁻¹",
        "kgm-2s-1",
        "KG/M^2/S",
        "kg/m2 s-1",
        "kg_m-2_s-1",
        "kg m^(-2) s^(-1)",
    ],
)
def test_spellings_of_a_flux(text):
    unit = flux_unit(text)
    assert (unit.amount, unit.per_area, unit.time) == (1, True, "s")


@pytest.mark.parametrize(
    ("text", "pollutant", "kg"),
    [
        ("kg N/ha/yr", "NOx", 46.01 / 14.01 / 1e4),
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
    assert (unit.amount, unit.per_area, unit.time) == (1000 / 1e6, True, "year")


@pytest.mark.parametrize("text", ["kg m-3 s-1", "ppb", "tons/year", "kg/s/s"])
def test_other_units_are_refused(text):
    with pytest.raises(ValueError, match="unit"):
        flux_unit(text)


def test_a_mass_of_carbon_is_not_taken_for_nmvoc():
    with pytest.raises(ValueError, match="cannot be turned"):
        flux_unit("kg C/year").kilograms("NMVOC")


@pytest.mark.parametrize(
    ("text", "kg"),
    # The international pound is 0.45359237 kg by definition, and a short ton is 2000 of them.
    [("lb", 0.45359237), ("lbs/yr", 0.45359237), ("short tons per year", 2000 * 0.45359237), ("Mg", 1e3), ("mg", 1e-6),
     ("kt", 1e6), ("Gg a-1", 1e6), ("Metric Tonnes", 1e3), ("g I-TEQ", 1e-3), ("t yr⁻¹", 1e3), ("KGM", 1)],
)  # fmt: skip
def test_masses_of_tables(text, kg):
    assert kilograms_per(text) == pytest.approx(kg, rel=1e-15)


@pytest.mark.parametrize("text", ["t (short)", "kg N", "kg/day", "1000 t", "t2", "MG", "kg/m2"])
def test_a_table_takes_nothing_but_a_plain_mass(text):
    with pytest.raises(ValueError, match="unit"):
        kilograms_per(text)


@pytest.mark.parametrize(
    ("text", "kind", "size"),
    [("ms-1", "m/s", 1), ("km h-1", "m/s", 1 / 3.6), ("knots", "m/s", 1852 / 3600), ("mmday-1", "m/s", 1e-3 / 86400),
     ("W m**-2 s", "W s/m2", 1), ("m3m-3", "m3/m3", 1), ("g kg-1", "kg/kg", 1e-3), ("(0 - 1)", "1", 1),
     ("%", "1", 0.01), ("kg/m2s", "kg/m2/s", 1),
     ("degrees Celsius", "°C", 1), ("Deg. C", "°C", 1), ("degK", "K", 1), ("hPa", "Pa", 100), ("kilometers", "m", 1e3),
     ("mol km^-2 hr^-1", "mol/m2/s", 1e-6 / 3600), ("ug/m3 m/s", "kg/m2/s", 1e-9), ("#/s", "1/s", 1), ("1/s", "1/s", 1),
     ("kg/ha/yr", "kg/m2/year", 1e-4), ("Mg/year/cell", "kg/year", 1e3), ("pptv", "mol/mol", 1e-12)],
)  # fmt: skip
def test_every_use_shares_one_parser(text, kind, size):
    unit = parse_unit(text)
    assert (unit.kind, float(unit.size)) == (kind, pytest.approx(size))
