"""Rows on their way to and from the row engine, as JSON that loses nothing. engine/python-values.ts has the format."""

import base64
import json
import math
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any, Self
from uuid import UUID

_TAG = "\0"
# JavaScript's numbers are exact below this.
_SAFE_INTEGER = 2**53
# Python refuses to make an int of a much longer text.
_LONGEST_INTEGER = 400


class ExactNumber(float):
    """A JSON number. A transform can compute with it as a float, and `str` gives it as it was written."""

    __slots__ = ("text",)
    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = text
        return number

    def __repr__(self) -> str:
        return self.text

    def __reduce__(self) -> tuple[type[Self], tuple[str]]:
        return type(self), (self.text,)


def _number(text: str) -> int | ExactNumber:
    is_whole = text.removeprefix("-").isdigit() and text != "-0" and len(text) <= _LONGEST_INTEGER
    return int(text) if is_whole else ExactNumber(text)


_READERS: dict[str, Callable[[Any], object]] = {
    "number": _number,
    "float": float,
    "Decimal": Decimal,
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "time": time.fromisoformat,
    "UUID": UUID,
    "bytes": base64.b64decode,
    "dict": dict,
}


def _untagged(members: dict[str, Any]) -> object:
    if _TAG not in members:
        return members
    kind, content = members[_TAG]
    return _READERS[kind](content)


_DECODER = json.JSONDecoder(parse_float=ExactNumber, object_hook=_untagged)
_ENCODER = json.JSONEncoder(check_circular=False, separators=(",", ":"))


def decode(line: str) -> Any:
    return _DECODER.decode(line)


def encode(value: object) -> str:
    """Raises RecursionError if the value is nested too deeply."""
    return _ENCODER.encode(_plain(value))


def _plain(value: object) -> object:
    match value:
        case str() | None | bool():
            return value
        case Mapping():
            members = {str(name): _plain(member) for name, member in value.items()}
            return {_TAG: ["dict", list(members.items())]} if _TAG in members else members
        case int():
            # An int has a limit to the length of its text, and a Decimal has none.
            return value if abs(value) < _SAFE_INTEGER else {_TAG: ["number", format(Decimal(value), "f")]}
        case ExactNumber():
            return {_TAG: ["number", value.text]}
        case float():
            return value if math.isfinite(value) else {_TAG: ["float", json.dumps(value)]}
        case list() | tuple():
            return [_plain(item) for item in value]
    return {_TAG: _type_and_text(value)}


def _type_and_text(value: object) -> tuple[str, str]:
    match value:
        case Decimal():
            return "Decimal", format(value, "f")
        case datetime():
            # ISO 8601 has no offset with seconds, which zones had before about 1900.
            offset = value.utcoffset()
            return "datetime", (value.astimezone(UTC) if offset and offset.seconds % 60 else value).isoformat()
        case date() | time():
            return "date" if isinstance(value, date) else "time", value.isoformat()
        case bytes():
            return "bytes", base64.b64encode(value).decode()
        case UUID():
            return "UUID", str(value)
    # No column takes it, and the engine's message names the type. Another library's `date` must not pass for Python's.
    name = type(value).__name__
    return f"{type(value).__module__}.{name}" if name in _READERS else name, str(value)
