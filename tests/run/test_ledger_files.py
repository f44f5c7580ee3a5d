import json

import pytest

import smokepy
from tests.builders import FLAT, small_config

JANUARY, JULY = (dict.fromkeys(["start", "end"], day) for day in ("2018-01-17", "2018-07-17"))


def case(folder, name, scale, period=JANUARY, **keys):
    outputs = [{"format": "cf", "path": f"out/{name}_{{date}}.nc"}]
    config = small_config(folder, rules=[FLAT], outputs=outputs, period=period, scenario=[{"scale": scale}], **keys)
    return smokepy.load(config, folder=folder)


def emitted_by_ledger(folder):
    paths = [path for path in folder.glob("out/*.csv") if not path.stem.endswith("_species")]
    return sorted(round(smokepy.Ledger.read(path).totals().loc["NOx", "emitted"], 6) for path in paths)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"name": "d01"}, {"name": "d02"}),
        ({"name": "emis"}, {"name": "emis", "period": JULY}),
        ({"name": "d01", "ledger": "out/one.csv"}, {"name": "d02", "ledger": "out/two.csv"}),
    ],
)
def test_two_configs_in_one_folder_keep_their_ledgers_and_reports(tmp_path, first, second):
    one, two = case(tmp_path, scale=1, **first), case(tmp_path, scale=2, **second)
    one.run()
    latest = two.run()
    assert emitted_by_ledger(tmp_path) == [24, 48]
    assert smokepy.Ledger.read(latest.ledger_path).totals().loc["NOx", "emitted"] == pytest.approx(48)
    assert any("ledger of an earlier run" in note for note in latest.notes) == ("ledger" not in first)
    assert smokepy.report(one).is_file()
    assert len(one.run().skipped) == 1
    assert emitted_by_ledger(tmp_path) == [24, 48]
    assert len(list(tmp_path.glob("out/run*.json"))) == 2


def test_a_changed_config_replaces_its_own_ledger(tmp_path):
    case(tmp_path, "emis", 1).run()
    case(tmp_path, "emis", 2, {"start": "2018-01-17", "end": "2018-01-18"}).run()
    assert emitted_by_ledger(tmp_path) == [96]


def test_a_run_that_replaces_only_some_files_keeps_the_earlier_ledger(tmp_path):
    case(tmp_path, "emis", 1, {"start": "2018-01-16", "end": "2018-01-17"}).run()
    case(tmp_path, "emis", 3).run()
    assert emitted_by_ledger(tmp_path) == [48, 72]


def test_a_users_own_json_beside_the_ledger_is_left_alone(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/run_notes.json").write_text(json.dumps(["mine"]))
    case(tmp_path, "emis", 1).run()
    assert json.loads((tmp_path / "out/run_notes.json").read_text()) == ["mine"]
