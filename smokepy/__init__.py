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
    "Case": "run.case",
    "Comparison": "analysis.compare.comparison",
    "Evaluation": "analysis.evaluate.evaluation",
    "Exposure": "impacts.exposure.stage",
    "Increments": "impacts.increment.stage",
    "InputError": "core.errors",
    "Ledger": "engine.ledger",
    "LedgerError": "core.errors",
    "Result": "run.job",
    "SurrogateSet": "analysis.surrogate_set",
    "Trajectories": "impacts.trajectory.results",
    "UrbanResult": "run.urban",
    "build_surrogates": "analysis.surrogate_set",
    "compare": "analysis.compare.comparison",
    "evaluate": "analysis.evaluate.evaluation",
    "fit_increment": "impacts.increment.table",
    "increment_table": "impacts.increment.table",
    "load": "run.case",
    "population_exposure": "impacts.exposure.stage",
    "read_observations": "analysis.evaluate.observations",
    "report": "analysis.report.page",
    "trajectories": "run.trajectories",
    "urban_emissions": "run.urban",
    "urban_increment": "impacts.increment.stage",
    "verify": "analysis.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'smokepy' has no attribute {name!r}")
    return getattr(import_module(f"smokepy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
