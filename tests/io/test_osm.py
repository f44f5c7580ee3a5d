import pytest
import shapely

from smokepy.core.errors import InputError
from smokepy.io.osm import read_osm
from tests.spatial.osm_files import write_osm

WAYS = {
    1: ([(10, 50), (11, 50)], {"highway": "motorway", "lanes:forward": "2", "lanes": "3", "ref": 'the "A 7"'}),
    2: ([(10, 51), (11, 51)], {"highway": "footway"}),
    3: ([(12, 50), (12, 51)], {"railway": "rail", "usage": "main"}),
    4: ([(13, 50), (13, 51), (14, 51), (13, 50)], {"landuse": "industrial"}),
}


@pytest.fixture
def extract(tmp_path):
    return write_osm(tmp_path / "small.osm", WAYS)


def test_ways_are_chosen_by_any_of_the_tags(extract):
    found = read_osm(extract, {"highway": ["motorway", "o'clock"], "railway": None}, ["lanes", "ref"])
    assert found.fields.to_dict("list") == {
        "highway": ["motorway", ""],
        "railway": ["", "rail"],
        "lanes": ["3", ""],
        "ref": ['the "A 7"', ""],
        "osm_id": ["1", "3"],
    }
    assert found.shapes[0] == shapely.LineString(WAYS[1][0])


def test_any_key_and_bounds_select(extract):
    assert list(read_osm(extract, {"usage": ["main"]}).fields["osm_id"]) == ["3"]
    assert not len(read_osm(extract, {"usage": ["branch"]}).shapes)
    assert list(read_osm(extract, {"highway": None}, bounds=(9, 50.5, 12, 52)).fields["osm_id"]) == ["2"]


def test_areas(extract):
    found = read_osm(extract, {"landuse": ["industrial"]}, layer="multipolygons")
    assert list(found.fields["osm_id"]) == ["4"]
    assert found.shapes[0].area == 0.5


def test_real_extracts(sample_data):
    counts = {"motorway": 68, "trunk": 171, "primary": 1143, "secondary": 786}
    roads = read_osm(sample_data / "osm/heidelberg.osm.pbf", {"highway": counts})
    assert roads.fields["highway"].value_counts().to_dict() == counts
    assert set(read_osm(sample_data / "osm/Helsinki.osm.pbf", {"highway": counts}).fields["highway"]) == {
        "primary",
        "secondary",
    }


def test_a_download_that_was_cut_short_is_refused(sample_data, tmp_path):
    (tmp_path / "cut.osm.pbf").write_bytes((sample_data / "osm/Helsinki.osm.pbf").read_bytes()[:-50_000])
    with pytest.raises(InputError, match="download is whole"):
        read_osm(tmp_path / "cut.osm.pbf", {"highway": None})
