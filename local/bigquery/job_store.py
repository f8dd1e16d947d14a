"""Stores jobs more cheaply. The emulator saves each by an upsert, which costs more than a small query does."""

import contextvars
from typing import Any

from local_bigquery.engine import database
from local_bigquery.jobs import runner, store

from patching import Function, around

ROW = "(?, ?, ?, ?, ?, ?)"

# The child jobs of the running script, which are written together at its end. Each job runs in a context of its own.
_children: contextvars.ContextVar[list[list[Any]]] = contextvars.ContextVar("children")


@around(store, "execute")
def _save(original: Function, sql: str, row: list[Any]) -> None:
    if not sql.endswith(ROW):
        original(sql, row)
        return
    project, job, parent, state, _, resource = row
    if parent:
        _children.get().append(row)
    elif state == "PENDING":
        original(f"INSERT INTO emulator.jobs VALUES {ROW}", row)
    else:
        update = "UPDATE emulator.jobs SET state = ?, resource = ? WHERE project_id = ? AND job_id = ?"
        original(update, [state, resource, project, job])


@around(runner, "_query")
def _query(original: Function, *args: Any) -> Any:
    rows: list[list[Any]] = []
    _children.set(rows)
    try:
        return original(*args)
    finally:
        if rows:
            values = ", ".join([ROW] * len(rows))
            database.execute(f"INSERT OR REPLACE INTO emulator.jobs VALUES {values}", [c for row in rows for c in row])
