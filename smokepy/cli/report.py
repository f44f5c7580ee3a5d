"""The command that shows a finished run."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Option

from smokepy.cli.printing import print_notes
from smokepy.cli.running import ConfigFile
from smokepy.core.errors import collecting, short_path


def report(
    config: ConfigFile,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="By default report.html beside the ledger.")
    ] = None,
) -> None:
    """Show a finished run on one HTML page: ledger, maps, time series, heights and defaults."""
    from smokepy.analysis.report import page

    with collecting() as notes:
        path = page.report(config, output)
    print_notes(notes)
    print(f"Report: {short_path(path)}")


COMMANDS: list[Callable[..., None]] = [report]
