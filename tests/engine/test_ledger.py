import csv

import numpy as np
import pandas as pd
import pytest

from smokepy import Ledger, LedgerError
from smokepy.core.inventory import Inventory
from smokepy.core.postings import Postings
from smokepy.engine.ledger import SPECIES_COLUMNS


def ledger(emitted=7.0, written=70.0, sector="F"):
    rows = pd.DataFrame({"region": ["NA", "NA"], "sector": sector, "pollutant": "NOx", "kg": [4.0, 6.0]})
    inventory, postings = Inventory.from_rows(rows, "national"), Postings()
    postings.post("read", inventory, inventory.kg)
    postings.post("outside the domain", inventory, np.array([-1.0, -2.0]))
    postings.post("emitted", inventory, np.array([0, emitted]))
    return Ledger(
        postings.table(2018), pd.DataFrame([(2018, "a.nc", "NO", "mol", 70.0, written)], columns=SPECIES_COLUMNS)
    )


def test_postings_are_summed_by_key():
    assert ledger().totals().loc["NOx"].to_dict() == {"read": 10, "outside the domain": -3, "emitted": 7}
    assert ledger().imbalance() == 0


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"emitted": 7.0001}, "national NA F NOx"),
        ({"written": 70.001}, "NO in a.nc"),
        ({"written": np.nan}, "NO in a.nc"),
    ],
)
def test_a_gap_fails_the_check(fault, named):
    with pytest.raises(LedgerError, match=named):
        ledger(**fault).check()


@pytest.mark.parametrize("sector", ["=1+1", "@SUM(A1)", 'a,"b"\nc', "010"])
def test_text_stays_text_and_reads_back(tmp_path, sector):
    ledger(sector=sector).write(tmp_path / "ledger.csv")
    with (tmp_path / "ledger.csv").open(newline="") as file:
        cell = next(csv.DictReader(file))["sector"]
    assert cell[0] not in "=+-@"
    assert cell.removeprefix("'") == sector
    again = Ledger.read(tmp_path / "ledger.csv")
    assert again.totals("region", "sector").loc[("NA", sector), "emitted"] == 7
    assert again.species["written"].tolist() == [70]
