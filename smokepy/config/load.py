"""From a YAML file or a dict to a validated model, with errors that give the line."""

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from smokepy.config.base import Section
from smokepy.config.rules import PresetSpec
from smokepy.config.yamlfile import KeyPath, read_yaml
from smokepy.core.errors import InputError, Problems, cause_and_remedy, suggestion
from smokepy.shipped import shipped_path

S = TypeVar("S", bound=Section)


def load_section(model: type[S], source: Path | Mapping[str, Any], folder: Path | None = None) -> S:
    """Validate a YAML file, whose paths are relative to itself, or a dict, whose paths are relative to ``folder``."""
    file = source.absolute() if isinstance(source, Path) else None
    data, lines = read_yaml(file) if file else (source, {})
    if not isinstance(data, Mapping):
        raise InputError("is not a config: it has no keys.", "`smokepy example germany DIR` writes one.", file)
    data = _without_nulls(data)
    try:
        section = model.model_validate(data, context={"folder": file.parent if file else folder or Path.cwd()})
    except ValidationError as invalid:
        problems = Problems()
        for detail in sorted(invalid.errors(), key=lambda detail: detail["type"] != "extra_forbidden"):
            problems.add(_explained(detail, model, data, file, lines))
        problems.raise_any()
        raise
    _remember_places(section, data, (), file, lines)
    return section


@cache
def load_preset(name: str) -> list[PresetSpec]:
    return [
        load_section(PresetSpec, shipped_path(f"{folder}/{name}.yaml")) for folder in ("profiles/presets", "surrogates")
    ]


def _without_nulls(data: Any) -> Any:
    """An empty section, such as ``rules:`` with its items commented out, counts as absent."""
    return {key: value for key, value in data.items() if value is not None}


def _key_text(at: KeyPath) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in at).lstrip(".")


def _written_path(location: KeyPath, data: Any) -> KeyPath:
    """The part of a validator's location that the user wrote; a single value may have been made a list."""
    at: KeyPath = ()
    for part in location:
        if (isinstance(data, Mapping) and part in data) or (
            isinstance(data, list) and isinstance(part, int) and part < len(data)
        ):
            at, data = (*at, part), data[part]  # type: ignore[index]
    return at


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _valid_keys(model: type[Section], location: KeyPath) -> list[str]:
    is_name = False  # the user's own name in a mapping of sections
    for part in location:
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        if isinstance(part, str) and part in fields and not is_name:
            model = next(_sections_in(fields[part].annotation), model)
            is_name = getattr(fields[part].annotation, "__origin__", None) is dict
        else:
            is_name = False
    return [field.alias or name for name, field in model.model_fields.items()]


def _explained(
    detail: ErrorDetails, model: type[Section], data: Any, file: Path | None, lines: dict[KeyPath, int]
) -> InputError:
    location, kind = detail["loc"], detail["type"]
    if kind == "extra_forbidden":
        cause = f'unknown key "{location[-1]}".'
        remedy = suggestion(str(location[-1]), _valid_keys(model, location[:-1]))
    elif kind == "missing" and isinstance(location[-1], str):
        cause, remedy = f'the key "{location[-1]}" is missing.', "Add it."
    elif kind == "value_error":
        cause, remedy = cause_and_remedy(detail["ctx"]["error"])
    elif kind in ("model_type", "dict_type"):
        cause = f"keys are needed here, not {str(detail['input'])[:60]!r}."
        remedy = f"Write {{key: value, ...}} with keys from: {', '.join(_valid_keys(model, location))}."
    else:
        cause = f"{str(detail['input'])[:60]!r} will not do."
        remedy = "Give one more value." if kind == "missing" else f"{detail['msg']}.".replace("Input", "It")
    at = _written_path(location, data)
    place = f"line {lines[at]} ({_key_text(at)})" if at and at in lines else _key_text(at)
    return InputError(cause, remedy or "Correct the value.", file, place)


def _remember_places(value: Any, data: Any, at: KeyPath, file: Path | None, lines: dict[KeyPath, int]) -> None:
    if isinstance(value, Section) and isinstance(data, Mapping):
        known = {key: lines[*at, key] for key in data if (*at, key) in lines}
        value.remember(file, _key_text(at), known | ({"": lines[at]} if at in lines else {}))
        for name, field in type(value).model_fields.items():
            if (key := field.alias or name) in data:
                _remember_places(getattr(value, name), data[key], (*at, key), file, lines)
    elif isinstance(value, dict) and isinstance(data, Mapping):
        for (key, item), written in zip(value.items(), data.values(), strict=False):
            _remember_places(item, written, (*at, key), file, lines)
    elif isinstance(value, list) and isinstance(data, list):
        for position, (item, written) in enumerate(zip(value, data, strict=False)):
            _remember_places(item, written, (*at, position), file, lines)
    elif isinstance(value, list) and value:
        _remember_places(value[0], data, at, file, lines)
