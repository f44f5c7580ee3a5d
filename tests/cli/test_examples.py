import subprocess
import sys

import numpy as np
import pytest

import smokepy
from smokepy.io.emission_files import EmissionFile
from smokepy.shipped import shipped_path


def test_germany(tmp_path, cli):
    assert cli("example", "germany", tmp_path)[0] == 0
    assert cli("run", tmp_path / "config.yaml", "--end", "2018-01-15")[0] == 0
    assert (tmp_path / "out/germany.png").read_bytes().startswith(b"\x89PNG")
    assert smokepy.verify(tmp_path / "out/emis_2018-01-15.nc") == []
    totals = smokepy.Ledger.read(tmp_path / "out/ledger.csv").totals()
    assert totals.loc["NOx", ["emitted", "outside the period"]].abs().sum() == pytest.approx(1207.3e6, rel=1e-4)
    file = EmissionFile.open(tmp_path / "out/cf_2018-01-15.nc")
    assert len(file.groups["sector"]) == 13
    power = file.rates("NOx")[0].sum(axis=0)
    neurath = np.divmod(file.grid.locate(np.array([6.599]), np.array([51.037]))[0], file.grid.nx)
    assert power[4:, *neurath].sum() > 0.9 * power[:, *neurath].sum() > 0  # above its stacks of 200 m


def test_europe(tmp_path, cli):
    assert cli("example", "europe", tmp_path)[0] == 0
    day = smokepy.load(tmp_path / "config.yaml").emissions(mechanism="none")["NOx"].isel(time=12).sum("layer")
    busiest = day[day.argmax(...)]
    capitals = {"Moscow": (37.6, 55.8), "Istanbul": (29.0, 41.0), "London": (-0.1, 51.5), "Paris": (2.3, 48.9)}
    assert min(np.hypot(busiest.lon - lon, busiest.lat - lat) for lon, lat in capitals.values()) < 0.5


def test_an_example_never_replaces_an_edited_file(tmp_path, cli):
    (tmp_path / "config.yaml").write_text("mine")
    status, _, err = cli("example", "germany-decades", tmp_path)
    assert (status, "already holds a different config.yaml" in err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_sweep_over_decades(tmp_path, cli):
    assert cli("example", "germany-decades", tmp_path)[0] == 0
    script = [sys.executable, shipped_path("configs/decades.py"), tmp_path, "2018", "2018"]
    lines = subprocess.run(script, capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines[::2] == ["road NOx x 1.0: 2018 1207 Gg", "road NOx x 0.5: 2018 964 Gg"]  # roads are 487.3 Gg
