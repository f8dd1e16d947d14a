"""The function that a source's `transform` names."""

import importlib
import traceback
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from .errors import InputError

type Transform = Callable[[dict[str, Any]], Any]


def load_transform(name: str) -> Transform:
    module, _, function = name.partition(":")
    try:
        transform: Transform = getattr(importlib.import_module(module), function)
    except Exception as error:
        raise InputError(
            f"The transform {name} cannot be loaded: {_describe(error)}. "
            "Its module and its requirements.txt belong beside schema.yaml."
        ) from None
    return transform


def outputs_of(transform: Transform, record: dict[str, Any]) -> list[Mapping[str, Any]] | str:
    """The rows that the transform makes of the record, or else the reason why the record is bad."""
    try:
        result = transform(record)
        is_many = isinstance(result, Iterable) and not isinstance(result, Mapping | str | bytes)
        rows = list(result) if is_many else [] if result is None else [result]
    except Exception as error:
        return f"the transform raised {_describe(error)}"
    for output in rows:
        if not isinstance(output, Mapping):
            return f"the transform gave a {type(output).__name__}. Give a dict, several, or None"
    return rows


def _describe(error: Exception) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if "importlib" not in frame.filename]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
