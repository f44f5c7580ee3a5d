"""One pollutant's ledger as a flow diagram: from the inventories, past every gain and loss, to the files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from smokepy.analysis.report.labels import counted, mass, percent
from smokepy.analysis.report.markup import Html, tag
from smokepy.core.postings import EMITTED, OUTSIDE_PERIOD, READ

_MOST_BRANCHES = 6
_TOP, _THICKNESS, _ROW, _BAR, _WIDTH = 40, 150, 42, 10, 1120
_SOURCES_X, _TOTAL_X, _GRID_X, _EMITTED_X, _FILES_X = 200, 320, 480, 700, 880


@dataclass(frozen=True)
class Branch:
    label: str
    kg: float
    kind: str  # a class of the style sheet


def branches(postings: pd.DataFrame) -> tuple[list[Branch], list[Branch]]:
    """What comes in, and what leaves before the period is cut out; the largest first."""
    read = postings[postings["posting"] == READ].groupby("inventory", observed=True)["kg"].sum()
    others = postings[~postings["posting"].isin([READ, EMITTED, OUTSIDE_PERIOD])]
    changes = others.groupby(["posting", "detail"], observed=True, sort=False)["kg"].sum()
    named = [(f"{name} (read)", kg, "kept") for name, kg in read.items()]
    named += [(f"{posting}: {detail}" if detail else posting, kg, "gain") for (posting, detail), kg in changes.items()]
    rounding = 1e-9 * sum(abs(kg) for _, kg, _ in named)
    gains = [Branch(label, kg, kind) for label, kg, kind in named if kg > rounding]
    losses = [Branch(label, -kg, "loss") for label, kg, _ in named if kg < -rounding]
    return _largest(gains, "gain"), _largest(losses, "loss")


def _largest(found: Sequence[Branch], kind: str) -> list[Branch]:
    ranked = sorted(found, key=lambda branch: -branch.kg)
    if len(ranked) <= _MOST_BRANCHES:
        return ranked
    rest = ranked[_MOST_BRANCHES - 1 :]
    return [*ranked[: _MOST_BRANCHES - 1], Branch(f"{len(rest)} more", sum(branch.kg for branch in rest), kind)]


def flow(postings: pd.DataFrame, files: Sequence[tuple[str, str]]) -> Html:
    """``files`` are the path and the description of each output."""
    gains, losses = branches(postings)
    emitted, later = (abs(postings["kg"][postings["posting"] == name].sum()) for name in (EMITTED, OUTSIDE_PERIOD))
    total, in_grid = sum(branch.kg for branch in gains) or 1.0, emitted + later
    scale = _THICKNESS / total
    of_period = [Branch(EMITTED, emitted, "emitted"), *([Branch(OUTSIDE_PERIOD, later, "rest")] if later else [])]
    fans = [
        _fan(gains, _TOTAL_X, _SOURCES_X + _BAR, scale, total),
        _fan([Branch("in the grid", in_grid, "kept"), *losses], _TOTAL_X + _BAR, _GRID_X, scale, total),
        _fan(of_period, _GRID_X + _BAR, _EMITTED_X, scale, total),
    ]
    if len(files) > _MOST_BRANCHES:
        files = [*files[: _MOST_BRANCHES - 1], (counted(len(files) - _MOST_BRANCHES + 1, "more output"), "")]
    height = max(*(bottom for _, bottom in fans), _TOP + 54 * len(files))
    return tag(
        "svg.flow",
        [shapes for shapes, _ in fans],
        _bar(_TOTAL_X, _TOP, total * scale, "kept"),
        _label(_TOTAL_X, _TOP - 24, "in all", mass(total) if gains else mass(0)),
        _files(files, _TOP + emitted * scale / 2),
        viewBox=f"0 0 {_WIDTH} {height:.0f}",
        role="img",
    )


def _fan(ends: Sequence[Branch], trunk_x: float, x: float, scale: float, total: float) -> tuple[list[Html], float]:
    """Ribbons from one bar to a bar for each branch, and the lowest point reached."""
    shapes, leftwards = [], x < trunk_x
    trunk_y = y = bottom = float(_TOP)
    for position, branch in enumerate(ends):
        thick, middle = max(branch.kg * scale, 1.0), (trunk_x + x) / 2
        path = (
            f"M{trunk_x},{trunk_y:.1f} C{middle},{trunk_y:.1f} {middle},{y:.1f} {x},{y:.1f} v{thick:.1f} "
            f"C{middle},{y + thick:.1f} {middle},{trunk_y + thick:.1f} {trunk_x},{trunk_y + thick:.1f}Z"
        )
        amount = f"{mass(branch.kg)} · {percent(branch.kg / total)}"
        shapes.append(tag(f"path.ribbon.{branch.kind}", tag("title", f"{branch.label}: {amount}"), d=path))
        shapes.append(_bar(x - _BAR if leftwards else x, y, thick, branch.kind))
        if leftwards:
            shapes.append(_label(x - _BAR - 8, y + thick / 2 - 3, branch.label, amount, "end", 24))
        elif position:
            shapes.append(_label(x + _BAR + 8, y + thick / 2 - 3, branch.label, amount, most=48))
        else:
            shapes.append(_label(x, _TOP - 24, branch.label, amount))
        trunk_y, bottom = trunk_y + branch.kg * scale, y + max(thick, thick / 2 + 16) + 4
        # The losses start below all that flows on, so that their labels lie on no ribbon.
        flows_on = position == 0 and branch.kind == "kept" and not leftwards
        y += thick + (_ROW + 20 if flows_on else _ROW - min(thick / 2, 16))
    return shapes, bottom


def _bar(x: float, y: float, height: float, kind: str) -> Html:
    return tag(f"rect.{kind}", x=x, y=y, width=_BAR, height=height)


def _label(x: float, y: float, name: str, amount: str, anchor: str = "start", most: int = 28) -> Html:
    shown = name if len(name) <= most else name[: most - 1] + "…"
    lines = tag("tspan.name", shown), tag("tspan.amount", amount, x=x, dy=16)
    return tag("text", tag("title", name), lines, x=x, y=y, text_anchor=anchor)


def _files(files: Sequence[tuple[str, str]], from_y: float) -> Iterator[Html]:
    """Lines and not ribbons: the outputs do not share the mass, each holds it."""
    start, middle = _EMITTED_X + _BAR, _FILES_X - 30
    for position, (path, description) in enumerate(files):
        y = _TOP - 22 + 54 * position
        yield tag(
            "path.link",
            d=f"M{start},{from_y:.1f} H{middle - 30} C{middle},{from_y:.1f} {middle},{y + 22} {_FILES_X},{y + 22}",
        )
        yield tag("rect.file", x=_FILES_X, y=y, width=_WIDTH - _FILES_X - 1, height=44, rx=6)
        yield _label(_FILES_X + 12, y + 18, path, description, most=28)
