import numpy as np
import pandas as pd
import pytest

from smokepy.core.inventory import Inventory
from smokepy.core.postings import Postings
from smokepy.inventories.coarse import coarse_particles


def coarse(rows, month_shares=None):
    table = pd.DataFrame(rows, columns=["sector", "pollutant", "month", "kg"]).assign(region="DE")
    derived = coarse_particles(Inventory.from_rows(table, "test"), "PM2.5", Postings(), month_shares).rows
    return {(row.sector, row.month): row.kg for row in derived.itertuples() if row.kg}


def test_per_source_never_negative_and_never_beside_a_reported_value():
    rows = [("A", "PM10", 0, 10), ("A", "PM2.5", 0, 4), ("B", "PM10", 0, 1), ("B", "PM2.5", 0, 2), ("C", "PM10", 0, 3)]
    assert coarse([*rows, ("D", "PM10", 1, 5), ("D", "PMC", 0, 1)]) == {("A", 0): 6, ("C", 0): 3}


@pytest.mark.parametrize(
    "rows",
    [
        [("A", "PM10", 1, 30), ("A", "PM10", 7, 10), ("A", "PM2.5", 0, 20)],
        [("A", "PM10", 0, 40), ("A", "PM2.5", 1, 15), ("A", "PM2.5", 7, 5)],
    ],
)
def test_an_annual_size_follows_the_months_of_the_other(rows):
    assert coarse(rows) == pytest.approx({("A", 1): 15, ("A", 7): 5})


def test_or_the_shares_given():
    assert coarse([("A", "PM10", 1, 30), ("A", "PM2.5", 0, 24)], np.ones(12)) == pytest.approx({("A", 1): 28})
