"""Load jobs read JSON columns, RANGE columns and files without a schema as BigQuery does."""

import functools
import json
from pathlib import Path

import duckdb
from local_bigquery.catalog import tables
from local_bigquery.engine import types
from local_bigquery.errors import BigQueryError
from local_bigquery.jobs import load, runner, storage
from local_bigquery.models import JobConfigurationLoad, JobStatistics3, TableFieldSchema

from patching import Function, around


@around(load, "_text")
def _text(original: Function, field: TableFieldSchema) -> TableFieldSchema:
    """A string in a JSON column is a JSON string. The emulator takes it for the text of a document."""
    if field.type == "RANGE":
        return _as_bounds(field)
    return field if field.type == "JSON" else original(field)


@around(load, "_textual")
def _textual(original: Function, field: TableFieldSchema) -> TableFieldSchema:
    return _as_bounds(field) if field.type == "RANGE" else original(field)


def _as_bounds(field: TableFieldSchema) -> TableFieldSchema:
    """In JSON, a RANGE is an object of `start` and `end`. The emulator expects the names that it stores them under."""
    bounds = [TableFieldSchema(name=name, type=field.rangeElementType.type) for name in ("start", "end")]
    return field.replace(type="RECORD", fields=bounds)


@around(load, "_decoded")
def _decoded(original: Function, value: str, field: TableFieldSchema, depth: int = 0) -> str:
    if field.type != "RANGE" or field.mode == "REPEATED":
        return str(original(value, field, depth))
    start, end = types.RANGE_FIELDS
    return f'CASE WHEN {value} IS NOT NULL THEN struct_pack({start} := {value}.start, {end} := {value}."end") END'


def _run(
    original: Function, cursor: duckdb.DuckDBPyConnection, config: JobConfigurationLoad, upload: str | None
) -> JobStatistics3:
    """Given JSON and no schema, BigQuery reads it by the table's. The emulator guesses one."""
    reference = tables.reference(config.destinationTable)
    is_json = config.sourceFormat == "NEWLINE_DELIMITED_JSON"
    if not is_json or config.schema_ or config.autodetect or not tables.exists(*reference):
        return original(cursor, config, upload)
    table = tables.load(*reference)
    if not config.ignoreUnknownValues:
        files = [upload] if upload else [path for uri in config.sourceUris for path in storage.paths(cursor, uri)]
        _refuse_unknown_fields(files, {field.name.lower() for field in tables.fields(table)})
    return original(cursor, config.replace(schema=table.schema_.dump()), upload)


def _refuse_unknown_fields(files: list[str], columns: set[str]) -> None:
    """Checks only each file's first row, which is enough for files whose rows are alike."""
    for path in filter(Path.is_file, map(Path, files)):
        with path.open("rb") as file:
            first = file.readline()
        for name in json.loads(first) if first.startswith(b"{") else ():
            if name.lower() not in columns:
                raise BigQueryError("invalid", f"Error while reading data, error message: No such field: {name}.")


runner.HANDLERS["load"] = functools.partial(_run, runner.HANDLERS["load"])
