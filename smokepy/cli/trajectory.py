"""The command that follows columns of air across the emission files."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from smokepy.cli.printing import print_notes, print_table
from smokepy.cli.running import ConfigFile
from smokepy.core.errors import short_path

if TYPE_CHECKING:
    from smokepy.impacts.trajectory.results import Trajectories

_MOST_ROWS = 24
_VALUES = ["PM10 µg/m³", "PM2.5", "PM1", "PM0.1", "number/cm³"]


def trajectory(
    config: ConfigFile,
    compare: Annotated[
        bool, Option("--compare", help="Also try other stabilities, heavy rain, no dry deposition and no coagulation.")
    ] = False,
) -> None:
    """Follow columns of air across the emission files, with the sizes of their particles."""
    from smokepy.run.trajectories import trajectories

    started = time.perf_counter()
    result = trajectories(config)
    paths, seconds = result.write(), time.perf_counter() - started
    print_notes(result.notes)
    _print_surface(result)
    print(f"{result.dataset.sizes['trajectory']} trajectories of {result.spec.hours:g} h; {seconds:.1f} s.")
    print(f"The mass budget closes to {result.imbalance():.0e}.")
    if result.spec.figure:
        from smokepy.impacts.trajectory.figures import draw_trajectories

        paths += result.targets(["trajectories.png"])
        draw_trajectories(result, paths[-1])
    if compare:
        paths += _compare(result)
    print(f"In {short_path(paths[0].parent)}: {', '.join(path.name for path in paths)}")


def _formatted(*values: float) -> list[str]:
    return [*(f"{value:.2f}" for value in values[:-1]), f"{values[-1]:,.0f}"]


def _print_surface(result: "Trajectories") -> None:
    from smokepy.impacts.trajectory.results import FRACTIONS

    table = result.receptor() if result.spec.receptor else result.concentrations().query("layer == 'surface'")
    table = table.drop_duplicates("start", keep="last").head(_MOST_ROWS)
    columns = table[["time", *(f"{name}_ug_m3" for name in FRACTIONS), "number_per_cm3"]]
    rows = [(f"{moment:%Y-%m-%d %H:%M}", *_formatted(*values)) for moment, *values in columns.itertuples(index=False)]
    print_table([f"at the {'receptor' if result.spec.receptor else 'end'}, UTC", *_VALUES], rows)


def _compare(result: "Trajectories") -> list[Path]:
    from smokepy.impacts.trajectory.results import write_table
    from smokepy.impacts.trajectory.run import experiments, summary

    results = experiments(result)
    print_notes(dict.fromkeys(note for each in results.values() for note in each.notes if note not in result.notes))
    table = summary(results)
    rows = [(name, *_formatted(*values)) for name, *values in table.itertuples(index=False)]
    print_table(["experiment", "peak gain of PM10", f"at the end: {_VALUES[0]}", *_VALUES[1:]], rows)
    paths = result.targets(["comparison.csv", "comparison.png"])
    write_table(table, paths[0])
    if not result.spec.figure:
        return paths[:1]
    from smokepy.impacts.trajectory.figures import draw_experiments

    draw_experiments(results, paths[1])
    return paths
