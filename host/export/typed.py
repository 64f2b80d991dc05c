"""The way back from `dataclasses.asdict` and JSON, checked against the classes' annotations."""

import dataclasses
import types
import typing
from typing import Any

from ...spec.errors import Refusal

_KINDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


def from_plain(kind: Any, value: object, place: str) -> Any:
    """A key that is absent takes its field's default, so that a file outlives the addition of fields."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):  # something or None
        return None if value is None else from_plain(inner[0], value, place)
    if origin is tuple:
        if not isinstance(value, list) or (inner[-1] is not ... and len(value) != len(inner)):
            raise Refusal(f"{place} must be a list" + f" of {len(inner)}" * (inner[-1] is not ...))
        kinds = inner[:1] * len(value) if inner[-1] is ... else inner
        return tuple(from_plain(kinds[k], item, f"{place}[{k}]") for k, item in enumerate(value))
    if dataclasses.is_dataclass(kind):
        return _record(kind, value, place)
    if origin is typing.Literal:
        kind = type(inner[0])
    if kind is float and type(value) is int and abs(value) < 1e300:
        return float(value)
    if type(value) is not kind:
        raise Refusal(f"{place} must be {_KINDS[kind]}, not {value!a:.40}")
    return value


def _record(kind: Any, value: object, place: str) -> Any:
    if not isinstance(value, dict):
        raise Refusal(f"{place} must be an object")
    hints = typing.get_type_hints(kind)
    for key in value.keys() - hints.keys():
        raise Refusal(f"{place} has the key {key!a:.40}, which this ctsat does not know")
    for field in dataclasses.fields(kind):
        if field.name not in value and field.default is field.default_factory is dataclasses.MISSING:
            raise Refusal(f"{place} lacks the key {field.name!r}")
    return kind(**{key: from_plain(hints[key], item, f"{place}.{key}") for key, item in value.items()})
