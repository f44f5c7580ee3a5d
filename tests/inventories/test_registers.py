import pytest

from smokepy.core.errors import InputError, collecting
from smokepy.inventories.registers.activities import from_annex_code, from_nace_code, from_nace_name
from tests.builders import write_text
from tests.inventories.helpers import rows_of, totals_of

EXPECTED = {("DE", "A", "NOx", 2017): 1000, ("DE", "B", "SOx", 2017): 20.5}
EDITIONS = {
    "industrial reporting": {
        "a": """
            countryName,reportingYear,EPRTRAnnexIMainActivity,FacilityInspireId,facilityName,Longitude,Latitude,TargetRelease,Pollutant,Releases
            Germany,2017,1(c),DE.1,"Power, Ltd",10.5,50.5,AIR,Nitrogen oxides (NOX),1000
            Germany,2017,1(c),DE.1,"Power, Ltd",10.5,50.5,WATER,Total nitrogen,7
            Germany,2017,3(c)(i),DE.2,,11.5,51.5,AIR,Sulphur oxides (SOX),20.5
            """
    },
    "a column a year": {
        "a": """
            countryName,EPRTRAnnexIMainActivityCode,FacilityInspireID,Longitude,Latitude,targetRelease,pollutant,2016,2017
            Germany,1(c),DE.1,10.5,50.5,AIR,Nitrogen oxides (NOX),,1000
            Germany,3(c),DE.2,11.5,51.5,AIR,Sulphur oxides (SOX),,20.5
            """
    },
    "an extract with NACE names": {
        "a": """
            FacilityReportID;ReportingYear;PollutantName;CountryName;Lat;Long;NACEMainEconomicActivityName;TotalQuantity;UnitName;
            1;2017;Nitrogen oxides (NOx/NO2);Germany;50,5;10,5;Production of electricity;1000;kilogram;0,2
            FacilityReportID;ReportingYear;PollutantName;CountryName;Lat;Long;NACEMainEconomicActivityName;TotalQuantity;UnitName;Total
            2;2017;Sulphur oxides (SOx/SO2);Germany;51,5;11,5;Manufacture of cement;20,5;kilogram;
            """
    },
    "two tables": {
        "a": """
            Facility_INSPIRE_ID,reportingYear,pollutantCode,medium,totalPollutantQuantityKg
            DE.2,2017,SOX,AIR,20.5
            DE.1,2017,NOX,AIR,1000
            DE.1,2017,NOX,LAND,5
            """,
        "b": """
            Facility_INSPIRE_ID,nameOfFeature,mainActivityCode,pointGeometryLat,pointGeometryLon,countryCode
            DE.1,Power,1(c),50.5,10.5,DE
            DE.2,Kiln,3(c),51.5,11.5,DE
            DE.3,Idle,3(c),51,11,DE
            """,
    },
    "facilities by year": {
        "a": "FacilityInspireId,reportingYear,pollutant,medium,Releases\n1,2017,NOX,AIR,1000\n2,2017,SOX,AIR,20.5",
        "b": """
            FacilityInspireId,reportingYear,mainActivityCode,Latitude,Longitude,countryCode
            1,2018,5(b),50,10,DE
            1,2017,1(c),50.5,10.5,DE
            2,2016,3(c),51.5,11.5,DE
            """,
    },
    "three tables": {
        "a": """
            PollutantReleaseID,FacilityReportID,ReleaseMediumCode,PollutantCode,TotalQuantity,UnitCode
            8,1,AIR,NOX,1000,KGM
            9,2,AIR,SOX,20.5,KGM
            """,
        "b": """
            FacilityReportID,PollutantReleaseAndTransferReportID,Lat,Long,NACEMainEconomicActivityCode,MainIAActivityCode
            1,77,50.5,10.5,35.11,1.(c)
            2,77,51.5,11.5,10.81,1.(c)
            """,
        "c": "PollutantReleaseAndTransferReportID,ReportingYear,CountryCode\n76,2016,AT\n77,2017,DE",
    },
}


def edition(folder, name):
    return [write_text(folder / f"{stem}.csv", text) for stem, text in EDITIONS[name].items()]


@pytest.mark.parametrize("name", EDITIONS)
def test_every_edition_gives_the_same_releases_to_air(tmp_path, name):
    paths = edition(tmp_path, name)
    assert totals_of(*paths) == EXPECTED
    rows = rows_of(*paths[::-1])
    assert rows.loc[rows["pollutant"] == "SOx", ["longitude", "latitude"]].to_numpy().tolist() == [[11.5, 51.5]]


def test_facilities_may_be_named_apart(tmp_path):
    releases, facilities = edition(tmp_path, "two tables")
    assert totals_of(releases, facilities=facilities) == EXPECTED
    for path, message in ((releases, "without coordinates"), (facilities, "no releases")):
        with pytest.raises(InputError, match=message):
            totals_of(path)
    facilities.write_text(facilities.read_text().replace("DE.1", "DE.9"))
    with pytest.raises(InputError, match=r'row 3: facility "DE.1" is not in'):
        totals_of(releases, facilities)


def test_two_copies_of_a_register_are_refused(tmp_path):
    (path,) = edition(tmp_path, "industrial reporting")
    with pytest.raises(InputError, match="count twice"):
        totals_of(path, write_text(tmp_path / "copy.csv", path.read_text()))


def test_an_activity_can_be_given_another_sector(tmp_path):
    found = totals_of(*edition(tmp_path, "industrial reporting"), sectors={"3(c)(i)": "J"})
    assert found["DE", "J", "SOx", 2017] == 20.5


def test_implausible_coordinates_are_reported(tmp_path):
    (path,) = edition(tmp_path, "industrial reporting")
    path.write_text(path.read_text().replace("10.5,50.5", "10.5,5.05").replace("11.5,51.5", "0,0"))
    with collecting() as notes:
        assert totals_of(path) == EXPECTED
    assert "no usable coordinates: DE.2 (row 4" in notes[0]
    assert "Power, Ltd (row 2, longitude 10.5, latitude 5.05)" in notes[1]


def test_activities():
    codes = {"1(c)": "power", "1.(a)": "refinery", "3(c)(ii)": "lime", "3(c)(iii)": "cement", "7.0": "livestock"}
    codes |= {"4(a)(viii)": "plastics", "5(f)": "waste_water", "EPER_6.6": "livestock", "EPER_5.3/5.4": "waste", "": ""}
    assert {code: from_annex_code(code) for code in codes} == codes
    codes = {"24.10": "iron_and_steel", "NACE_1.1:24.10": "chemicals", "35.3": "heat", "1.47": "livestock", "47.11": ""}
    assert {code: from_nace_code(code) for code in codes} == codes
    assert from_nace_code("40.11", before_2007=True) == from_nace_code("3511") == "power"
    names = {"Manufacture of other inorganic basic chemicals": "inorganic_chemicals", "Banking": ""}
    names |= {"Manufacture of other electrical equipment": "industry", "Mining of hard coal": "coal_mining"}
    assert {name: from_nace_name(name) for name in names} == names


def test_large_point_sources_in_the_template(tmp_path):
    text = """
        ANNEX VI: Template for LPS data
        COUNTRY:;DE;(as ISO2 code)
        YEAR:;2019;(as YYYY)
        LPS;GNFR;E-PRTR/PRTR Facility ID;Height class;Longitude;Latitude;NOx (as NO2);Hg
        ;;;1-5;deg;deg;kt;t
        Tall;A_PublicPower;12;4;10,5;50,5;0,5;0,25
        ;K_AgriLivestock;13;1;11,5;51,5;0,001;NE
        """
    rows = rows_of(write_text(tmp_path / "a.csv", text))
    assert rows[["plant", "region", "year", "sector", "pollutant", "kg", "stack_height_m"]].to_numpy().tolist() == [
        ["Tall", "DE", 2019, "A", "NOx", 5e5, 175],
        ["13", "DE", 2019, "K", "NOx", 1e3, 22.5],
        ["Tall", "DE", 2019, "A", "Hg", 250, 175],
    ]


def test_coco2(tmp_path):
    text = """
        "ID","ISO3","fuel","longitude","latitude","co2_emis_ty","nox_emis_ty","ID_MonthFact"
        "P1","ARE","oil",54,24,100,2,"FM_1"
        "P2","USA-TX","coal",-97,31,NA,3,"FM_1"
        """
    catalogue = write_text(tmp_path / "a.csv", text)
    profiles = write_text(tmp_path / "b.csv", '"ID_MonthFact","Jan","tot"\n"FM_1",1,12')
    expected = {("AE", "A", "CO2", 2018): 1e5, ("AE", "A", "NOx", 2018): 2e3, ("US", "A", "NOx", 2018): 3e3}
    assert totals_of(catalogue) == totals_of(profiles, catalogue) == expected
    with pytest.raises(InputError, match="profiles, not its emissions"):
        totals_of(profiles)
