"""From the species of a mechanism to those of a model: renamed, added up or divided, and never lost unsaid."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smokepy.config.outputs import OutputSpec
from smokepy.core.arrays import FloatArray
from smokepy.core.errors import listing, note
from smokepy.core.profiles import Species
from smokepy.outputs.writer import Block, Chemistry
from smokepy.shipped import shipped_rows
from smokepy.speciation.mechanisms import built_in_mechanisms

_LEFT_OUT = "-"


def only_chemistry(name: str) -> Callable[[OutputSpec, str], str]:
    """`Format.mechanism` for a model with one chemistry, which takes the place of the run's built-in mechanism."""
    return lambda spec, named: name if spec.mechanism is None and named.lower() in built_in_mechanisms() else named


@dataclass(frozen=True)
class _Rule:
    shares: tuple[tuple[str, float], ...]  # by the model's name
    remark: str = ""


def _rules(model: str) -> dict[tuple[str, str], _Rule]:
    rules = {}
    for row in shipped_rows("profiles/species/model_species.csv"):
        if model in row["models"].split():
            for name in row["species"].split():
                parts = [part.partition(":") for part in (row["becomes"] or name).split() if part != _LEFT_OUT]
                shares = tuple((target, float(share or 1)) for target, _, share in parts)
                rules[name, row["unit"]] = _Rule(shares, row["remark"])
    return rules


class Translation:
    """By the rows of one model in ``model_species.csv``. A species that has no row keeps its name."""

    def __init__(self, model: str, species: Sequence[Species]) -> None:
        known = _rules(model)
        self.unknown = [each for each in species if (each.name, each.unit) not in known]
        self._wrong_unit = [each for each in self.unknown if any(name == each.name for name, _ in known)]
        self._rules = {each.name: known.get((each.name, each.unit), _Rule(((each.name, 1.0),))) for each in species}
        self._sources: dict[str, list[Species]] = defaultdict(list)
        for each in species:
            for name, _ in self._rules[each.name].shares:
                self._sources[name].append(each)
        self.species = [
            first if first.name == name else Species(name, first.unit) for name, (first, *_) in self._sources.items()
        ]
        self._sums: dict[tuple[str, str], FloatArray] = {}

    def check(self, model: str, chemistry: Chemistry, remedy: str, takes: Callable[[Species], bool]) -> None:
        """Refuse what has no place in the model, and note all else that a user would not expect.

        ``takes`` tells which of the species without a row may keep their names.
        """
        if counted := [each.name for each in self.unknown if each.unit == "particles"]:
            raise ValueError(f"{model} takes no particle numbers ({listing(counted)}); write those to a `cf` output")
        if refused := [each for each in self.unknown if each in self._wrong_unit or not takes(each)]:
            names = listing(
                f"{each.name} in {each.unit}" if each in self._wrong_unit else each.name for each in refused
            )
            raise ValueError(f"{model} cannot take {names} of the mechanism {chemistry.name}; {remedy}")
        for name, sources in self._sources.items():
            if len({each.unit for each in sources}) > 1:
                raise ValueError(f"{name} would add moles to grams in {model}; rename your species {name}")
        if not self.species:
            raise ValueError(f"none of the species has a place in {model}; remove the output")
        remarks = defaultdict(list)
        for name, rule in self._rules.items():
            if rule.remark:
                remarks[rule.remark].append(name)
        for remark, alike in remarks.items():
            note(f"For {model}, {' + '.join(alike)} {remark}.")
        if self.unknown:
            names = listing((each.name for each in self.unknown), 30)
            note(f"For {model}, {names} keep their names; the model ignores any that its chemistry lacks.")

    def translate(self, block: Block) -> Iterator[tuple[Block, float]]:
        """The model's species that this block completes, each with the factor that its values still need.

        Blocks must come in the order of the species.
        """
        for name, share in self._rules[block.species.name].shares:
            sources, species = self._sources[name], Species(name, block.species.unit)
            if len(sources) == 1:
                yield replace(block, species=species), share
                continue
            key, values = (block.target, name), block.values * np.float32(share)
            if key in self._sums:
                shallow, values = sorted([self._sums.pop(key), values], key=lambda each: each.shape[1])
                values[:, : shallow.shape[1]] += shallow
            if block.species == sources[-1]:
                yield replace(block, species=species, values=values), 1.0
            else:
                self._sums[key] = values
