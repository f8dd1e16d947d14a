"""Keeps a look-up's cost from growing with the number of projects, tables and past queries.

The emulator asks DuckDB's catalog functions, which open every table of every project. DuckLake's own tables hold the
same facts for one project.
"""

import functools
import re
from typing import Any

import duckdb
from local_bigquery.catalog import names, tables
from local_bigquery.engine import database
from local_bigquery.errors import not_found
from local_bigquery.jobs import query
from local_bigquery.models import Table

from patching import Function, Reference, around

CATALOG_FUNCTION = re.compile(r"duckdb_(schemas|tables|views|columns|functions)\(\)")
TEMPORARY_TABLES = "SELECT table_name FROM duckdb_tables() WHERE temporary"

# The tables that hold the results of queries.
_results: set[str] = set()


def lake(project: str) -> str:
    return str(database.quote(f"__ducklake_metadata_{project}"))


def _current(project: str, name: str) -> str:
    return f"(FROM {lake(project)}.ducklake_{name} WHERE end_snapshot IS NULL)"


def _lake_catalog(project: str, function: str) -> str:
    current = functools.partial(_current, project)
    in_schema = f"JOIN {current('schema')} USING (schema_id)"
    columns, source = {
        "schemas": ("schema_name", current("schema")),
        "tables": ("schema_name, table_name, 0 AS estimated_size", f"{current('table')} {in_schema}"),
        "views": ("schema_name, view_name, false AS internal", f"{current('view')} {in_schema}"),
        "functions": ("schema_name, macro_name AS function_name", f"{current('macro')} {in_schema}"),
        "columns": (
            "schema_name, table_name, column_name, nulls_allowed AS is_nullable",
            f"{current('column')} JOIN {current('table')} USING (table_id) {in_schema} WHERE parent_column IS NULL",
        ),
    }[function]
    literal = project.replace("'", "''")
    return f"(SELECT '{literal}' AS database_name, {columns} FROM {source})"


@around(database, "fetch")
def _fetch(original: Function, sql: str, params: list[Any] | None = None) -> Any:
    if not params or not CATALOG_FUNCTION.search(sql):
        return original(sql, params)
    project = params[0]
    if project not in database._attached:
        return []
    return original(CATALOG_FUNCTION.sub(lambda found: _lake_catalog(project, found[1]), sql), params)


def _count(*path: str) -> int:
    return int(database.fetch(f"SELECT count(*) FROM {database.quote(*path)}")[0][0])


@functools.lru_cache(100)
def _row_counts(project: str, _snapshot: int) -> dict[tuple[str, str], int]:
    """Counts each table's rows from DuckLake's list of files, so that no file is opened."""
    current = functools.partial(_current, project)
    files = f"""SELECT table_id, record_count AS rows FROM {current("data_file")} UNION ALL
        SELECT data.table_id, -delete_count FROM {current("delete_file")}
        JOIN {current("data_file")} AS data USING (data_file_id)"""
    sql = f"""SELECT schema_name, table_name, sum(rows) FROM ({files}) JOIN {current("table")} USING (table_id)
        JOIN {current("schema")} USING (schema_id) GROUP BY ALL"""
    return {(dataset, table): int(rows) for dataset, table, rows in database.fetch(sql)}


@around(database, "objects")
def _objects(original: Function, project: str, dataset: str, table: str | None = None) -> Any:
    if (project, dataset) != ("emulator", tables.RESULTS) or table is None:
        return original(project, dataset, table)
    return [(table, "TABLE", _count(project, dataset, table))] if table in _results else []


@around(tables, "columns")
def _columns(original: Function, project: str, dataset: str, table: str) -> Any:
    """Before DuckDB reports that a table is missing, it searches every project for a similar name to suggest."""
    if dataset != tables.RESULTS and not database.objects(project, dataset, table):
        raise not_found("Table", names.label(project, dataset, table))
    return original(project, dataset, table)


@around(tables, "write")
def _write(
    original: Function, cursor: Any, sql: str, params: Any, reference: Reference, *rest: Any, **named: Any
) -> Any:
    created = original(cursor, sql, params, reference, *rest, **named)
    if reference[1] == tables.RESULTS:
        _results.add(tables.physical(*reference)[2])
    return created


@around(tables, "load")
def _load(original: Function, project: str, dataset: str, table: str) -> Table:
    """Counts the rows: the emulator's own figure includes deleted ones."""
    resource = original(project, dataset, table)
    if dataset == tables.RESULTS or resource.type not in ("TABLE", "SNAPSHOT") or not tables.fields(resource):
        return resource
    [(snapshot,)] = database.fetch(f"SELECT max(snapshot_id) FROM {lake(project)}.ducklake_snapshot")
    rows = _row_counts(project, snapshot).get((dataset, table), 0)
    return resource.replace(numRows=str(rows), numBytes=str(tables.logical_bytes(rows, len(tables.fields(resource)))))


class _FreshCursor:
    """A cursor that no session has used has no temporary tables to look for."""

    def __init__(self, cursor: duckdb.DuckDBPyConnection) -> None:
        self._cursor = cursor

    def sql(self, sql: str, **named: Any) -> duckdb.DuckDBPyRelation:
        return self._cursor.sql("SELECT '' WHERE false" if sql == TEMPORARY_TABLES else sql, **named)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cursor, name)


@around(query, "execute")
def _execute(original: Function, cursor: duckdb.DuckDBPyConnection, *rest: Any, **named: Any) -> Any:
    return original(cursor if named.get("session") else _FreshCursor(cursor), *rest, **named)


def open_results() -> None:
    """Call at the start. As in BigQuery, a query's result is kept for a day."""
    jobs = database.fetch(
        "SELECT project_id || ':' || job_id FROM emulator.jobs WHERE creation_time > epoch_ms(now() - INTERVAL 1 DAY)"
    )
    recent = {name for (name,) in jobs}
    for (name,) in database.fetch(f"SHOW TABLES FROM emulator.{tables.RESULTS}"):
        if name in recent:
            _results.add(name)
        else:
            database.execute(f"DROP TABLE {database.quote('emulator', tables.RESULTS, name)}")
