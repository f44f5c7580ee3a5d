"""Resuming, sharing out and surviving: every way of running gives the files of an undisturbed run."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml

import smokepy
from smokepy.core.period import Period
from tests.builders import kilograms, small_config, write_raster, write_surface_weather, write_text

TOTALS = "\n".join(f"DE,{sector},{year},NOx,{year - 2000},t" for sector in "AF" for year in (2017, 2018))
DAYS = Period.between("2017-12-20", "2018-01-12")


def write_weather(folder, day, wind=3.0):
    hours = Period.between(day, day).hours
    write_surface_weather(
        folder / f"w_{day}.nc", hours, t2m=("K", 275), si10=("m/s", wind + np.arange(24)[:, None, None] / 5)
    )


def write_case(folder):
    folder.mkdir(exist_ok=True)
    for day in [*DAYS.days, DAYS.days[-1] + 1]:
        write_weather(folder, day)
    write_raster(folder / "people.tif", np.arange(8.0).reshape(2, 4), 10, 50, 1)
    config = small_config(
        folder,
        TOTALS,
        period={"start": str(DAYS.days[0]), "end": str(DAYS.days[-1])},
        weather={"path": "w_{date}.nc"},
        surrogates={"population": {"path": "people.tif", "values": "count"}},
        outputs=[{"format": "cmaq", "path": "out/emis_{date}.nc"}, {"format": "cf", "path": "out/cf_{date}.nc"}],
    )
    return write_text(folder / "config.yaml", yaml.safe_dump(config))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return smokepy.load(write_case(tmp_path_factory.mktemp("undisturbed"))).run()


@pytest.fixture
def config(tmp_path):
    return write_case(tmp_path)


def assert_same(result, undisturbed):
    folder = result.ledger_path.parent
    assert sorted(path.name for path in folder.iterdir()) == sorted(
        path.name for path in undisturbed.ledger_path.parent.iterdir()
    )
    for path in undisturbed.paths:
        np.testing.assert_array_equal(kilograms([folder / path.name]), kilograms([path]))
    assert result.ledger_path.read_text() == undisturbed.ledger_path.read_text()


def redone(result):
    return [path.stem[5:] for path in result.paths if path not in result.skipped and path.name.startswith("emis")]


def start(config, *options, **keys):
    command = [sys.executable, "-m", "smokepy", "run", config, *options]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **keys)


def wait_for_a_file(process, folder):
    while not list(folder.glob("out/emis*.nc")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)


def test_a_change_redoes_just_what_it_touches(config, tmp_path):
    case = smokepy.load(config)
    assert len(redone(case.run())) == 24
    assert redone(case.run()) == []
    write_weather(tmp_path, "2018-01-05")  # written anew, with the same content
    assert redone(case.run()) == []
    write_weather(tmp_path, "2018-01-05", wind=9)
    assert redone(case.run()) == ["2018-01-04", "2018-01-05"]  # the day before closes with its first hour
    (tmp_path / "out/cf_2018-01-02.nc").unlink()
    (tmp_path / "out/emis_2017-12-25.nc").write_bytes(b"cut")
    assert redone(case.run()) == ["2017-12-25", "2018-01-02"]
    (tmp_path / "totals.csv").write_text(
        (tmp_path / "totals.csv").read_text().replace("F,2017,NOx,17", "F,2017,NOx,99")
    )
    assert redone(case.run()) == [str(day) for day in DAYS.days[:12]]


def test_jobs_over_parts_of_the_period_add_up_to_one_ledger(config, undisturbed):
    case = smokepy.load(config)
    assert len(case.run(start="2018-01-03").paths) == 20
    assert_same(case.run(end="2018-01-02"), undisturbed)


def test_two_workers(config, undisturbed):
    assert_same(smokepy.load(config).run(workers=2), undisturbed)


def test_a_dask_scheduler_with_two_worker_processes(config, undisturbed):
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster:
        # In a process of its own, which like a user's has no Client to fall back on.
        command = [sys.executable, "-m", "smokepy", "run", config, "--scheduler", cluster.scheduler_address]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        with Client(cluster) as client:
            counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(counts.values()) > 0
    assert sum(counts.values()) == 24 + 2  # a task for each day, and just one for each year's plan
    result = smokepy.load(config).run()
    assert redone(result) == []
    assert_same(result, undisturbed)


def test_two_runs_aimed_at_one_output(config, undisturbed):
    with start(config) as first, start(config) as second:
        assert (first.wait(), second.wait()) == (0, 0)
    result = smokepy.load(config).run()
    assert redone(result) == []
    assert_same(result, undisturbed)


@pytest.mark.parametrize("victim", ["run", "worker"])
def test_after_a_kill(config, tmp_path, undisturbed, victim):
    with start(config, "--workers", "2") as process:
        wait_for_a_file(process, tmp_path)
        workers = [
            child for child in psutil.Process(process.pid).children() if "LokyProcess" in " ".join(child.cmdline())
        ]
        os.kill(process.pid if victim == "run" else workers[0].pid, signal.SIGKILL)
        assert process.wait() == (-signal.SIGKILL if victim == "run" else 1)
        assert victim == "run" or "a worker was killed" in process.stderr.read()
    for path in tmp_path.glob("out/*.nc"):
        np.testing.assert_array_equal(kilograms([path]), kilograms([undisturbed.ledger_path.with_name(path.name)]))
    assert_same(smokepy.load(config).run(), undisturbed)


def test_after_a_full_disk(config, tmp_path, undisturbed):
    """A limit on the size of files fails a write as a full disk does. These cut each writer short in turn."""
    emis, cf = (path.stat().st_size for path in undisturbed.paths[:2])
    assert emis < cf
    for limit in (emis - 100, emis + 100, cf - 100):
        with start(
            config, preexec_fn=lambda limit=limit: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
        ) as process:
            message = process.stderr.read()
            assert process.wait() == 1
        assert message.startswith("error: ")
        assert "Traceback" not in message
        assert [path.name for path in (tmp_path / "out").iterdir()] == [".smokepy"]
    assert_same(smokepy.load(config).run(), undisturbed)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b"1", b"2").replace(b"\x40", b"\x41"),
    ],
)
def test_after_damage_to_the_cache_and_the_receipts(config, tmp_path, undisturbed, damage):
    smokepy.load(config).run()
    kept = [path for path in tmp_path.rglob(".smokepy/**/*") if path.suffix in (".npz", ".json")]
    assert {path.suffix for path in kept} == {".npz", ".json"}
    for path in kept:
        path.write_bytes(damage(path.read_bytes()))
    result = smokepy.load(config).run()
    assert result.skipped == []
    assert_same(result, undisturbed)


def test_files_by_month_and_year_hold_the_same_values(config, undisturbed):
    outputs = [{"format": "cf", "path": "months/{year}{month}.nc"}, {"format": "cmaq", "path": "years/{year}.nc"}]
    case = smokepy.load(yaml.safe_load(config.read_text()) | {"outputs": outputs}, folder=config.parent)
    paths = case.run().paths
    assert [Path(path).name for path in paths] == ["201712.nc", "2017.nc", "201801.nc", "2018.nc"]
    np.testing.assert_array_equal(kilograms(paths[::2]), kilograms(undisturbed.paths[1::2]))
    np.testing.assert_array_equal(kilograms(paths[1::2]), kilograms(undisturbed.paths[::2]))
    with pytest.raises(smokepy.InputError, match="only a part of the file"):
        case.run(end="2018-01-02")
