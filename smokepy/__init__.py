"""Annual emission inventories to hourly, gridded, speciated 3-D files for air-quality models.

The names in ``__all__`` are the public interface. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from smokepy.core.version import __version__

if TYPE_CHECKING:
    from smokepy.analysis.compare.comparison import Comparison, compare
    from smokepy.analysis.evaluate.evaluation import Evaluation, evaluate
    from smokepy.analysis.evaluate.observations import read_observations
    from smokepy.analysis.report.page import report
    from smokepy.analysis.surrogate_set import SurrogateSet, build_surrogates
    from smokepy.analysis.verify import verify
    from smokepy.core.errors import InputError, LedgerError
    from smokepy.engine.ledger import Ledger
    from smokepy.impacts.exposure.stage import Exposure, population_exposure
    from smokepy.impacts.increment.stage import Increments, urban_increment
    from smokepy.impacts.increment.table import fit_increment, increment_table
    from smokepy.impacts.trajectory.results import Trajectories
    from smokepy.run.case import Case, load
    from smokepy.run.job import Result
    from smokepy.run.trajectories import trajectories
    from smokepy.run.urban import UrbanResult, urban_emissions

__all__ = [
    "Case",
    "Comparison",
    "Evaluation",
    "Exposure",
    "Increments",
    "InputError",
    "Ledger",
    "LedgerError",
    "Result",
    "SurrogateSet",
    "Trajectories",
    "UrbanResult",
    "__version__",
    "build_surrogates",
    "compare",
    "evaluate",
    "fit_increment",
    "increment_table",
    "load",
    "population_exposure",
    "read_observations",
    "report",
    "trajectories",
    "urban_emissions",
    "urban_increment",
    "verify",
]

# Imported on first use, so that `smokepy --help` loads no numerical library.
_HOMES = {
    "analysis.compare.comparison": ["Comparison", "compare"],
    "analysis.evaluate.evaluation": ["Evaluation", "evaluate"],
    "analysis.evaluate.observations": ["read_observations"],
    "analysis.report.page": ["report"],
    "analysis.surrogate_set": ["SurrogateSet", "build_surrogates"],
    "analysis.verify": ["verify"],
    "core.errors": ["InputError", "LedgerError"],
    "engine.ledger": ["Ledger"],
    "impacts.exposure.stage": ["Exposure", "population_exposure"],
    "impacts.increment.stage": ["Increments", "urban_increment"],
    "impacts.increment.table": ["fit_increment", "increment_table"],
    "impacts.trajectory.results": ["Trajectories"],
    "run.case": ["Case", "load"],
    "run.job": ["Result"],
    "run.trajectories": ["trajectories"],
    "run.urban": ["UrbanResult", "urban_emissions"],
}


def __getattr__(name: str) -> Any:
    for home in (home for home, names in _HOMES.items() if name in names):
        return getattr(import_module(f"smokepy.{home}"), name)
    raise AttributeError(f"module 'smokepy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
