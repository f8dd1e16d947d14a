"""Asks the catalog each question once until it changes. The emulator asks again for every mention of a table."""

import contextvars
import functools
import itertools
from collections.abc import Sequence
from typing import Any

from local_bigquery.catalog import metadata, row_access, tables
from local_bigquery.engine import database
from local_bigquery.jobs import merge, query
from local_bigquery.sql.rules import partitions
from sqlglot import exp

from lookups import lake
from patching import Function, around

MOST_ANSWERS = 20_000

_writes = itertools.count(1)
_last_write = 0
_versions: contextvars.ContextVar[dict[str, int] | None] = contextvars.ContextVar("versions", default=None)


@functools.lru_cache(MOST_ANSWERS)
def _answer(ask: Function, _version: int, *question: Any) -> Any:
    """The version is read before the question is asked, so no answer is older than the version it is kept under."""
    return ask(*question)


def _of_catalog(original: Function, project: str, dataset: str, *rest: Any) -> Any:
    if dataset == tables.RESULTS or project not in database._attached:
        return original(project, dataset, *rest)
    return list(_answer(original, _version_of(project), project, dataset, *rest))


def _version_of(project: str) -> int:
    known = _versions.get()
    versions = {} if known is None else known
    if project not in versions:
        sql = f"SELECT max(schema_version) FROM {lake(project)}.ducklake_snapshot"
        [(versions[project],)] = database.fetch(sql)
    return versions[project]


def _as_of_one_moment(original: Function, *args: Any, **named: Any) -> Any:
    """Wraps work that changes no table, so that it reads the catalog's version only once."""
    if _versions.get() is not None:
        return original(*args, **named)
    token = _versions.set({})
    try:
        return original(*args, **named)
    finally:
        _versions.reset(token)


@around(partitions, "_hidden")
def _has_ingestion_time(original: Function, table: exp.Table) -> bool:
    if not (table.catalog and table.db and isinstance(table.this, exp.Identifier)):
        return bool(original(table))
    return bool(_of_catalog(_ingestion_columns, table.catalog, table.db, table.name))


def _ingestion_columns(*reference: str) -> Any:
    where = "database_name = ? AND schema_name = ? AND table_name = ? AND column_name = ?"
    return database.fetch(f"SELECT 1 FROM duckdb_columns() WHERE {where}", [*reference, tables.INGESTION_TIME])


def _of_resources(original: Function, sql: str, keys: Sequence[str] = ()) -> Any:
    return _answer(_fetch_resources, _last_write, original, sql, tuple(keys))


def _fetch_resources(fetch: Function, sql: str, keys: tuple[str, ...]) -> Any:
    return fetch(sql, list(keys))


@around(metadata, "execute")
def _write_resources(original: Function, *rest: Any) -> Any:
    global _last_write
    try:
        return original(*rest)
    finally:
        _last_write = next(_writes)


around(query, "translate")(_as_of_one_moment)
around(merge, "translate")(_as_of_one_moment)
around(tables, "load")(_as_of_one_moment)
around(metadata, "fetch")(_of_resources)
around(row_access, "fetch")(_of_resources)
around(database, "objects")(_of_catalog)
around(tables, "columns")(_of_catalog)
