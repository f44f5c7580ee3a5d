"""Trajectories of a case, which `impacts` cannot load itself."""

import os
from collections.abc import Mapping
from typing import Any

from smokepy.impacts.trajectory.results import Trajectories
from smokepy.impacts.trajectory.run import follow_columns
from smokepy.run.case import Case, load


def trajectories(
    config: Case | str | os.PathLike[str] | Mapping[str, Any],
    *,
    folder: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Trajectories:
    """Follow columns of air across the emission files of a finished run. Nothing is written.

    ``config`` and ``folder`` are as for `load`. ``settings`` replace keys of the `trajectory` section.
    """
    case = config if isinstance(config, Case) else load(config, folder=folder)
    return follow_columns(case, settings)
