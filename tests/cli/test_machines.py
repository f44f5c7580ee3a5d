"""Runs on machines that lack something. Each is a fresh process, as a user's is."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.builders import GRID, small_config, write_text
from tests.conftest import ROOT


def command(folder, name, before="", env=(), **keys):
    """``before`` is Python that makes the process a worse machine."""
    config = write_text(folder / "config.yaml", yaml.safe_dump(small_config(folder, **keys)))
    script = f"{before}\nfrom smokepy.cli.main import main\nmain()"
    arguments = [sys.executable, "-c", script, name, config]
    done = subprocess.run(
        arguments, capture_output=True, text=True, cwd=folder, env=os.environ | dict(env), timeout=120
    )
    assert "Traceback" not in done.stderr
    return done


def test_an_installation_with_no_folder_for_compiled_code(tmp_path):
    shutil.copytree(ROOT / "smokepy", tmp_path / "site/smokepy", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("profiles", "surrogates"):
        (tmp_path / "site" / name).symlink_to(ROOT / name)
    # Files stand where the folders would be made, which stops root too.
    for blocked in [
        tmp_path / "home",
        *(each.parent / "__pycache__" for each in tmp_path.glob("site/smokepy/**/*.py")),
    ]:
        blocked.touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    done = command(tmp_path, "run", env=homes | {"PYTHONPATH": str(tmp_path / "site")})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["check", "run"])
def test_a_read_only_output_folder(tmp_path, name):
    (tmp_path / "out").mkdir(mode=0o555)
    # Root may write anywhere, so it is told what any other user would be.
    as_user = "import os\nif not os.geteuid(): os.access = lambda path, mode: bool(os.stat(path).st_mode & 0o200)"
    done = command(tmp_path, name, as_user)
    assert done.returncode == 2
    assert "the folder out is read-only" in done.stderr


@pytest.mark.parametrize("number", ["ENOSYS", "ENOLCK"])
def test_a_file_system_without_locks(tmp_path, number):
    no_locks = f"import errno, fcntl\ndef flock(*_): raise OSError(errno.{number}, 'no')\nfcntl.flock = flock"
    done = command(tmp_path, "run", no_locks)
    assert done.returncode == 2
    assert "has no locks" in done.stderr


def test_too_little_memory(tmp_path):
    # The limit comes once the libraries are loaded, and leaves 300 MB for a grid that needs gigabytes.
    limited = (
        "import psutil, resource, pyogrio, geopandas, smokepy.run.case\n"
        "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (300 << 20),) * 2)"
    )
    done = command(tmp_path, "run", limited, grid=GRID | {"cell": 0.001, "shape": [4000, 2000]})
    assert done.returncode == 1
    assert "not enough memory" in done.stderr


def test_a_limit_that_the_config_shows_is_refused_before_any_input_is_read(tmp_path):
    keys = {"grid": GRID | {"cell": 0.0005, "shape": [4000, 4000]}, "layers": list(range(20, 420, 20))}
    done = command(tmp_path, "run", totals="not a row", **keys)
    assert done.returncode == 2
    assert "exceed the limit" in done.stderr
    assert "totals.csv" not in done.stderr
