"""Lets the data folder move, and keeps its files small."""

from typing import Any

import duckdb
from local_bigquery.engine import database

from patching import Function, around

# The smallest that DuckDB allows. Each query's result is a table, and a table takes at least one block on the disk.
BLOCK_BYTES = 16 * 1024


class _AnyDataPath:
    """A lake remembers where its files were, and would refuse to open under another path."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection

    def execute(self, sql: str) -> None:
        self._connection.execute(sql.replace("(DATA_PATH ", "(OVERRIDE_DATA_PATH true, DATA_PATH "))


@around(database, "_attach")
def _attach(original: Function, connection: duckdb.DuckDBPyConnection, project: str) -> None:
    original(_AnyDataPath(connection), project)


@around(duckdb, "connect")
def _connect(original: Function, config: dict[str, Any] | None = None) -> Any:
    """A file that already exists keeps the size of its blocks."""
    return original(config={"default_block_size": BLOCK_BYTES} | (config or {}))
