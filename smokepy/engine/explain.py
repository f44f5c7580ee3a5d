"""Which rule gave each profile, and the factors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smokepy.config.model import Config
from smokepy.core.allocation import Allocation
from smokepy.core.arrays import IntArray, codes_of, group_rows
from smokepy.core.errors import InputError, listing
from smokepy.core.inventory import LEDGER_KEYS, STACK_COLUMNS, Inventory
from smokepy.core.postings import CHANGED_BY_SCENARIO, Postings
from smokepy.core.profiles import HeightProfile, LocalTime, Plume, TimeProfile
from smokepy.core.rules import Assignment, Match, describe, matches, what_is_held
from smokepy.engine.planner import Planner
from smokepy.inventories.scenario.steps import step_label, step_text


@dataclass(frozen=True)
class Treatment:
    attribute: str
    value: str
    origin: str
    factors: tuple[str, ...] = ()


@dataclass(frozen=True)
class Explanation:
    """Sources that are treated alike."""

    inventory: str
    region: str
    sector: str
    pollutant: str
    sources: int
    kg: float
    postings: Sequence[tuple[str, float]]  # of this inventory, region, sector and pollutant
    steps: Sequence[Treatment]


def explain(planner: Planner, year: int, match: Match) -> list[Explanation]:
    postings = Postings()
    allocations = planner.allocations(year, postings)
    wanted = _matching(postings, {key: codes for key, codes in match.items() if key in LEDGER_KEYS})
    history: dict[tuple[str, ...], list[tuple[str, float]]] = {}
    for row in wanted.table(year).itertuples(index=False):
        label = f"{row.posting} ({row.detail})" if row.detail else row.posting
        history.setdefault((row.inventory, row.region, row.sector, row.pollutant), []).append((label, row.kg))
    changes = _scenario_steps(planner.config, postings, year, match)
    found = []
    for allocation in allocations:
        inventory = allocation.inventory
        for rows in _alike(allocation, np.flatnonzero(matches(inventory, match))):
            name, region, sector, pollutant = key = tuple(inventory.rows[list(LEDGER_KEYS)].iloc[rows[0]])
            count, kg = len(np.unique(inventory.source[rows])), float(inventory.kg[rows].sum())
            steps = [*changes.get(key, []), *_steps(allocation, rows)]
            found.append(Explanation(name, region, sector, pollutant, count, kg, history.get(key, []), steps))
    explained = {(each.inventory, each.region, each.sector, each.pollutant) for each in found}
    if not {"plant", "source_type"} & set(match):
        found += [
            Explanation(key[0], key[1], key[2], key[3], 0, 0.0, lines, [])
            for key, lines in history.items()
            if key not in explained
        ]
    if not found:
        held = (
            what_is_held(Inventory.concatenate([each.inventory for each in allocations]), match) if allocations else ""
        )
        raise InputError(f"nothing matches {describe(match)}.", held)
    return found


def _matching(postings: Postings, match: Match) -> Postings:
    found = Postings()
    for posting, detail, inventory, kg in postings.entries:
        found.post(posting, inventory.take(kept := matches(inventory, match)), kg[kept], detail)
    return found


def _scenario_steps(
    config: Config, postings: Postings, year: int, match: Match
) -> dict[tuple[str, ...], list[Treatment]]:
    """By the ledger's keys, each step that changed the matched sources, and by how much."""
    specs = {step_label(number, spec): spec for number, spec in enumerate(config.scenario, start=1)}
    changes = Postings([each for each in postings.entries if each[0] == CHANGED_BY_SCENARIO and each[1] in specs])
    found: dict[tuple[str, ...], list[Treatment]] = {}
    for row in _matching(changes, match).table(year).itertuples(index=False):
        spec = specs[row.detail]
        step = Treatment(
            "scenario", f"{row.detail}, {step_text(spec)}", spec.written_at, (f"{row.kg:+,.1f} kg in {year}",)
        )
        found.setdefault((row.inventory, row.region, row.sector, row.pollutant), []).append(step)
    return found


def _alike(allocation: Allocation, rows: IntArray) -> list[IntArray]:
    choices: list[Assignment[Any]] = [
        allocation.surrogate,
        allocation.temporal,
        allocation.vertical,
        allocation.modulation,
    ]
    indexes = [choice.index for choice in choices] + [each.splits.index for each in allocation.speciation.values()]
    keys = [codes_of(allocation.inventory.rows[column]) for column in LEDGER_KEYS] + indexes
    group, first = group_rows([key[rows] for key in keys])
    return [rows[group == each] for each in range(len(first))]


def _steps(allocation: Allocation, rows: IntArray) -> Iterator[Treatment]:
    row, inventory, gridding = rows[0], allocation.inventory, allocation.gridding
    terms = np.flatnonzero(np.isin(gridding.row, rows))
    mass = inventory.kg[rows].sum()
    inside = (gridding.inside[terms] * inventory.kg[gridding.row[terms]]).sum() / mass if mass else 0.0
    cells = len(np.unique(gridding.gridding_rows[gridding.gridding_row[terms]].indices))
    yield Treatment(
        "surrogate", *allocation.surrogate.of_row(row), (f"{inside:.2%} inside the grid, in {cells} cells",)
    )

    modulation, origin = allocation.modulation.of_row(row)
    profile, profile_origin = allocation.temporal.of_row(row)
    clocks = listing(dict.fromkeys(_clock_text(gridding.clocks[clock]) for clock in gridding.clock[terms]))
    by_month = "from the inventory" if inventory.month[row] else "from the modulation" if modulation else ""
    yield Treatment(
        "temporal",
        profile.name,
        profile_origin,
        (*_time_factors(profile, by_month), f"clock: {clocks or 'none needed'}"),
    )
    yield Treatment("modulation", modulation.name if modulation else "none", origin)

    release, origin = allocation.vertical.of_row(row)
    factors: tuple[str, ...] = ()
    if isinstance(release, HeightProfile):
        factors = tuple(f"{low:g}-{high:g} m: {share:g}" for low, high, share in release.bands)
    elif isinstance(release, Plume):
        factors = tuple(
            f"{column}: {_range_text(inventory.numbers(column)[rows].tolist())}" for column in STACK_COLUMNS
        )
    yield Treatment("vertical", release.name, origin, factors)

    for name, speciation in allocation.speciation.items():
        split, origin = speciation.splits.of_row(row)
        units = {species.name: species.unit for species in speciation.species}
        amounts = ", ".join(f"{species} {amount:.4g} {units[species]}" for species, amount in split.amounts if amount)
        yield Treatment("speciation", f"{name}: {split.name}", origin, (f"per kg: {amounts}",) if amounts else ())


def _time_factors(profile: TimeProfile, by_month: str) -> Iterator[str]:
    def text(weights: Sequence[float]) -> str:
        return " ".join(f"{weight:g}" for weight in weights)

    yield f"months: {by_month or text(profile.months)}"
    yield f"weekdays: {'replaced by daily weights' if profile.days else text(profile.weekdays)}"
    names = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
    for hours in dict.fromkeys(profile.hours):
        days = [name for name, own in zip(names, profile.hours, strict=True) if own == hours]
        yield f"hours{'' if len(days) == 7 else ' on ' + ' '.join(days)}: {text(hours)}"


def _clock_text(clock: LocalTime) -> str:
    summer = f" with {clock.summer_time} summer time" if clock.summer_time else ""
    return f"{clock.zone or f'UTC{clock.offset_h:+g}'}{summer} and {len(clock.holidays)} holidays"


def _range_text(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:g}" for value in (min(values), max(values))))
