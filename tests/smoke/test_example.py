import pytest

from smokepy.core.units import SHORT_TON_KG
from smokepy.engine.ledger import Ledger


def test_example_runs_and_its_control_shows_in_the_ledger(cli, tmp_path):
    assert cli("example", "smoke", tmp_path)[0] == 0
    assert cli("example", "smoke", tmp_path)[0] == 0  # it writes the same bytes again
    assert cli("run", tmp_path / "config.yaml")[0] == 0
    assert cli("verify", tmp_path / "out/emis_2019-07-17.nc")[0] == 0
    totals = Ledger.read(tmp_path / "out/ledger.csv").totals()
    assert totals.loc["NOX", "changed by scenario"] == pytest.approx(-0.2 * 600 * (3 + 4) * SHORT_TON_KG)
