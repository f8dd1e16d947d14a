"""Writes a script's child jobs in one statement. The emulator commits each by itself, which waits for the disk."""

import contextvars
from typing import Any

from local_bigquery.engine import database
from local_bigquery.jobs import runner, store

from patching import Function, around

ROW = "(?, ?, ?, ?, ?, ?)"

# Each job runs in a context of its own.
_held: contextvars.ContextVar[list[list[Any]] | None] = contextvars.ContextVar("held", default=None)


@around(store, "execute")
def _save(original: Function, sql: str, row: list[Any]) -> None:
    if (held := _held.get()) is not None and sql.endswith(ROW):
        held.append(row)
    else:
        original(sql, row)


@around(runner, "_query")
def _query(original: Function, *args: Any) -> Any:
    rows: list[list[Any]] = []
    token = _held.set(rows)
    try:
        return original(*args)
    finally:
        _held.reset(token)
        if rows:
            values = ", ".join([ROW] * len(rows))
            database.execute(f"INSERT OR REPLACE INTO emulator.jobs VALUES {values}", [c for row in rows for c in row])
