"""From the config's rules and the preset to what each row of an inventory is given."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from smokepy.config.load import load_preset
from smokepy.config.model import Config
from smokepy.core.allocation import Modulation, Speciation
from smokepy.core.arrays import group_rows
from smokepy.core.errors import InputError, Problems, cause_and_remedy, listing, suggestion
from smokepy.core.inventory import STACK_COLUMNS, Inventory
from smokepy.core.notes import note
from smokepy.core.profiles import Plume, Release, SpeciationProfile, TimeProfile
from smokepy.core.rules import Assignment, Resolver, Rule, describe, matches_some, note_idle_codes, what_is_held
from smokepy.core.types import BoolArray
from smokepy.engine.modulation import NONE, modulation
from smokepy.inventories.stacks import typical_stacks
from smokepy.spatial.recipes import AREA, POPULATION, unused_surrogates, with_recipes
from smokepy.speciation.mechanisms import Mechanism
from smokepy.temporal.profiles import time_profile
from smokepy.vertical.profiles import WITHOUT_WIND, release
from smokepy.weather.weather import Weather

T = TypeVar("T")


class Assigner:
    def __init__(self, config: Config, inventory: Inventory) -> None:
        self._config, self._inventory = config, inventory
        own = [Rule(rule.match.codes, rule.settings, rule.written_at) for rule in config.rules]
        preset = [
            Rule(rule.match.codes, rule.settings, f"preset {config.preset}", True)
            for part in load_preset(config.preset)
            for rule in part.rules
        ]
        self._resolver = Resolver(inventory, own + preset)

    def check_rules_match(self, in_other_year: Callable[[Callable[[Inventory], bool]], bool]) -> None:
        """A rule of the user's must match something in some year of the period."""
        problems = Problems()
        for rule in self._resolver.unmatched():
            if not (rule.from_preset or in_other_year(partial(matches_some, rule.match))):
                problems.add(
                    InputError(
                        f"nothing matches {describe(rule.match)}.",
                        what_is_held(self._inventory, rule.match),
                        place=rule.origin,
                    )
                )
        problems.raise_any()
        for spec in self._config.rules:
            note_idle_codes(self._inventory, spec.match.codes, spec.written_at, in_other_year)

    def setting(self, attribute: str) -> Assignment[Any]:
        """The value as written; None where no rule sets it."""
        return self._resolver.resolve(attribute).map(lambda rule, _: rule and rule.settings[attribute])

    def _by(self, choice: Assignment[Any], columns: tuple[str, ...], find: Callable[..., T]) -> Assignment[T]:
        """``find(value, *labels)`` for each distinct value and labels; its ValueError is blamed on the rule."""
        coded = [self._inventory.codes(column) for column in columns]
        group, first = group_rows([choice.index, *(codes for codes, _ in coded)])
        values, origins, problems = [], [choice.origins[index] for index in choice.index[first]], Problems()
        for row, origin in zip(first, origins, strict=True):
            try:
                values.append(find(choice.values[choice.index[row]], *(names[codes[row]] for codes, names in coded)))
            except ValueError as error:
                problems.add(InputError(*cause_and_remedy(error), place=origin))
        problems.raise_any()
        return Assignment(group, values, origins)

    def surrogate(self) -> Assignment[str]:
        known, areas = [*with_recipes(self._config.surrogates), AREA], self._inventory.has("source_type", "area")
        rules = self._resolver.resolve("surrogate")
        lacking = set()
        for index in np.unique(rules.index[areas & (self._inventory.kg > 0)]):
            rule = rules.values[index]
            if rule and (name := rule.settings["surrogate"]) not in known:
                if not rule.from_preset:
                    raise InputError(f'there is no surrogate "{name}".', suggestion(name, known), place=rule.origin)
                lacking.add(name)
        if lacking:
            substitute = POPULATION if POPULATION in known else AREA
            note(f'The preset\'s surrogates {listing(sorted(lacking), 20)} are not given; "{substitute}" is used.')
        chosen = self.setting("surrogate")
        downscaling = [name for spec in self._config.inventories.values() for name in spec.downscale.values()]
        if unused := unused_surrogates(self._config.surrogates, [*chosen.values, *downscaling]):
            note(f"No rule uses the surrogates {listing(sorted(unused))}.")
        return chosen

    def temporal(self) -> Assignment[TimeProfile]:
        return self._by(
            self.setting("temporal"),
            ("sector",),
            lambda name, sector: time_profile(name, sector, self._config.time_profiles),
        )

    def modulation(self, weather: Callable[[], Weather]) -> Assignment[Modulation | None]:
        found: dict[str, Modulation | None] = {NONE: None}

        def find(rule: Rule) -> Modulation | None:
            name = rule.settings["modulation"]
            if name not in found:
                found[name] = modulation(name, self._config.modulations, weather())
            if found[name] is None and name != NONE:
                if not rule.from_preset:
                    raise ValueError(f'modulation "{name}" needs weather; add `weather`, or write `modulation: none`')
                note(f'There is no weather for modulation "{name}"; monthly profiles are used.')
            return found[name]

        return self._by(self._resolver.resolve("modulation"), (), find)

    def keeps_cell_totals(self) -> BoolArray:
        normalise = self.setting("normalise")
        by_default = normalise.where(lambda value: value is None) & self._inventory.has(
            "source_type", "gridded", "line"
        )
        return by_default | normalise.where(lambda value: value == "cell")

    def vertical(self) -> Assignment[Release]:
        return self._by(
            self.setting("vertical"),
            ("sector",),
            lambda name, sector: release(name, sector, self._config.height_profiles),
        )

    def without_wind(self, vertical: Assignment[Release]) -> Assignment[Release]:
        """A stack of known height releases at its top; other plumes take their sector's published profile."""
        inventory = self._inventory
        plumes = vertical.where(lambda each: isinstance(each, Plume))
        own_height = plumes & (np.isfinite(inventory.numbers(STACK_COLUMNS[0])) | self._stack_is_given())

        def published(_: None, sector: str) -> Release:
            try:
                return release(WITHOUT_WIND, sector, {})
            except ValueError:
                return Plume("stack top", rises=False)

        origin = "no wind data"
        profiles = self._by(Assignment.constant(None, len(inventory), origin), ("sector",), published)
        if (plumes & ~own_height).any():
            note(f'There is no wind data for plume rise; elevated sectors take the height profiles "{WITHOUT_WIND}".')
        if own_height.any():
            note("There is no wind data for plume rise; in the grid, stacks of known height release at their top.")
        at_top: Assignment[Release] = Assignment.constant(Plume("stack top", rises=False), len(inventory), origin)
        return vertical.overridden(plumes, profiles).overridden(own_height, at_top)

    def _stack_is_given(self) -> BoolArray:
        by_user = self._resolver.resolve("stack").where(lambda rule: rule is not None and not rule.from_preset)
        return by_user & self._inventory.has("source_type", "point")

    def with_stacks(self, plumes: BoolArray) -> Inventory:
        """The inventory with the plumes' missing stack values from the user's rules, the registers or the preset."""
        inventory, defaults = self._inventory, self.setting("stack")
        by_preset = self._resolver.resolve("stack").where(lambda rule: rule is not None and rule.from_preset)
        typical, filled = typical_stacks(inventory), {}
        for position, column in enumerate(STACK_COLUMNS):
            own = inventory.numbers(column)
            missing = plumes & np.isnan(own)
            default = np.array([stack[position] for stack in defaults.values])[defaults.index]
            default = np.where(by_preset & np.isfinite(typical[:, position]), typical[:, position], default)
            filled[column] = np.where(missing, default, own)
            stacks = inventory.take(missing & inventory.has("source_type", "point") & ~self._stack_is_given())
            if len(stacks):
                names = listing(filter(None, stacks.names("plant")), 3) or "unnamed"
                count = len(np.unique(stacks.source))
                note(f"{count} stacks lack {column} and take the default of their activity or sector: {names}.")
        return inventory.with_columns(**filled)

    def speciation(self, mechanism: Mechanism) -> Speciation:
        inventory, chosen = self._inventory, self.setting("speciation")
        for name, origin in zip(chosen.values, chosen.origins, strict=True):
            if name and not mechanism.has_splits_for(name):
                remedy = "Name a sector or profile that its table has."
                raise InputError(f'mechanism "{mechanism.name}" has no splits for "{name}".', remedy, place=origin)
        splits = self._by(
            chosen, ("pollutant", "sector"), lambda name, pollutant, sector: mechanism.split(pollutant, sector, name)
        )
        unsplit = inventory.take(splits.where(lambda split: split is None) & (inventory.kg > 0))
        problems = Problems()
        for pollutant in unsplit.names("pollutant"):
            sectors = listing(unsplit.take(unsplit.has("pollutant", pollutant)).names("sector"))
            remedy = (
                "Map the sector under `sectors`, or lend it another's split with a rule such as `speciation: F`."
                if pollutant in mechanism.splits
                else "List it under `ignore_pollutants`, or give it rows in a table under `mechanisms` (see `extends`)."
            )
            cause = f'mechanism "{mechanism.name}" has no split for {pollutant} in sector {sectors}.'
            problems.add(self._config.error(cause, remedy, "mechanism"))
        problems.raise_any()
        species = mechanism.species_of(inventory.names("pollutant"))
        return Speciation(species, splits.map(lambda split, _: split or SpeciationProfile("nothing", ())))
