"""The emulator's modules call each other through attributes, so replacing one attribute patches every caller."""

import functools
from collections.abc import Callable
from typing import Any

Function = Callable[..., Any]
# A table's project, dataset and name.
Reference = tuple[str, str, str]


def around(owner: object, name: str) -> Callable[[Function], Function]:
    """Replaces `owner.name` with the decorated function, which gets the original as its first argument."""

    def install(replacement: Function) -> Function:
        setattr(owner, name, functools.partial(replacement, getattr(owner, name)))
        return replacement

    return install
