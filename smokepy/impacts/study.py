"""What the increment and the exposure take from a config, which may be a whole run or just their own sections."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from smokepy.config.base import OneOrMore, Section, patterns_in
from smokepy.config.domain import PeriodSpec
from smokepy.config.impacts import ExposureSpec, IncrementSpec
from smokepy.config.load import load_section
from smokepy.config.model import Config
from smokepy.config.spatial import RegionsSpec
from smokepy.config.weather import WeatherSpec
from smokepy.config.yamlfile import read_yaml
from smokepy.core.errors import InputError
from smokepy.core.period import Period
from smokepy.io.files import check_targets
from smokepy.io.paths import FilePattern

Source = str | os.PathLike[str] | Mapping[str, Any]
Stage = Literal["increment", "exposure"]
INCREMENT_MAP = "increment.nc"


class _WithoutRun(Section):
    version: Literal[1] = 1
    period: PeriodSpec | None = None
    weather: OneOrMore[WeatherSpec] | None = None
    regions: OneOrMore[RegionsSpec] | None = None
    increment: IncrementSpec | None = None
    exposure: ExposureSpec | None = None


@dataclass(frozen=True)
class Study:
    config: Config | _WithoutRun
    folder: Path
    file: Path | None

    @classmethod
    def load(cls, source: Source, folder: str | os.PathLike[str] | None = None) -> "Study":
        given = source if isinstance(source, Mapping) else Path(source).absolute()
        file = given if isinstance(given, Path) else None
        base = file.parent if file else Path(folder or ".").absolute()
        data = read_yaml(file)[0] if file else given
        if isinstance(data, Mapping) and {"outputs", "inventories", "smoke"} & set(data):
            return cls(load_section(Config, given, base), base, file)
        return cls(load_section(_WithoutRun, given, base), base, file)

    @property
    def period(self) -> Period | None:
        return self.config.period.hours if self.config.period else None

    def lacks(self, stage: Stage) -> InputError:
        return InputError(f"there is no `{stage}` section.", "`smokepy example cities DIR` writes one.", self.file)

    def results_folder(self, stage: Stage) -> Path:
        pattern: FilePattern | None = getattr(self.config, stage).folder
        if pattern is None:
            return self.folder / stage
        return pattern.at(self.period.first) if self.period else pattern.folder / Path(pattern.text).expanduser()

    def protect_inputs(self, stage: Stage, results: Iterable[Path]) -> None:
        section: Section = getattr(self.config, stage)
        read = [file for pattern in patterns_in(section) for file in pattern.every_file()]
        check_targets(results, read, lambda _, cause: section.error(cause, "Set another `folder`.", "folder"))
