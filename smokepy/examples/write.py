"""Writing an example into a folder without touching what the user has there."""

import filecmp
import importlib
import shutil
import tempfile
from pathlib import Path

from smokepy.core.errors import InputError, listing, suggestion
from smokepy.examples.registry import EXAMPLES
from smokepy.shipped import shipped_path


def write_example(name: str, folder: Path) -> Path:
    """Returns the config's path. Files that are there already must be the example's own, unedited."""
    if name not in EXAMPLES:
        raise InputError(f'there is no example "{name}".', suggestion(name, EXAMPLES))
    if folder.is_file():
        raise InputError("is a file.", "Name a folder.", folder)
    module, _, function = EXAMPLES[name].partition(".")
    with tempfile.TemporaryDirectory(prefix="smokepy-") as temporary:
        staged = Path(temporary)
        getattr(importlib.import_module(f"smokepy.examples.{module}"), function)(staged)
        shutil.copyfile(shipped_path(f"configs/{name}.yaml"), staged / "config.yaml")
        files = sorted(path.name for path in staged.iterdir())
        present = [file for file in files if (folder / file).exists()]
        if edited := [file for file in present if not filecmp.cmp(staged / file, folder / file, shallow=False)]:
            remedy = "Name another folder, or remove those files."
            raise InputError(f"already holds a different {listing(edited)}.", remedy, folder)
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(staged / file, folder / file)
    return folder / "config.yaml"
