"""Rows as Avro, with the types that BigQuery's own exports have."""

import base64
import json
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems

from .manifest import Field
from .run import Run
from .staging import publish_without_staging

# The schema of each type, and how to read its canonical value. Any other type is a string.
_TYPES: dict[str, tuple[object, Callable[[Any], object]]] = {
    "INTEGER": ("long", int),
    "FLOAT": ("double", float),
    "BOOLEAN": ("boolean", bool),
    "BYTES": ("bytes", base64.b64decode),
    "NUMERIC": ({"type": "bytes", "logicalType": "decimal", "precision": 38, "scale": 9}, Decimal),
    "BIGNUMERIC": ({"type": "bytes", "logicalType": "decimal", "precision": 77, "scale": 38}, Decimal),
    "TIMESTAMP": ({"type": "long", "logicalType": "timestamp-micros"}, datetime.fromisoformat),
    "DATE": ({"type": "int", "logicalType": "date"}, date.fromisoformat),
    "TIME": ({"type": "long", "logicalType": "time-micros"}, time.fromisoformat),
    "DATETIME": ({"type": "string", "logicalType": "datetime"}, str),
    "JSON": ({"type": "string", "sqlType": "JSON"}, str),
    "GEOGRAPHY": ({"type": "string", "sqlType": "GEOGRAPHY"}, str),
}
_TEXT = ("string", str)


class WriteAvroRows(beam.PTransform):
    """Writes `part-*.avro` in a folder, then removes any that an earlier run left there."""

    def __init__(self, run: Run, folder: str) -> None:
        super().__init__()
        self._run = run
        self._fields = run.pipeline["fields"]
        self._prefix = f"{run.output_path(folder).rstrip('/')}/part"

    def expand(self, checked: Any) -> beam.PCollection[str]:
        publish_without_staging(checked, self._run)
        return (
            checked["rows"]
            | "Unpack the rows" >> beam.FlatMap(lambda rows: json.loads(rows.blobs[0]))
            | beam.Map(avro_record, self._fields)
            | beam.io.WriteToAvro(self._prefix, avro_schema(self._fields), file_name_suffix=".avro")
            | beam.combiners.ToList()
            | beam.FlatMap(_remove_others, f"{self._prefix}-*-of-*.avro")
        )


def _remove_others(written: list[str], pattern: str) -> list[str]:
    if stale := {file.path for file in FileSystems.match([pattern])[0].metadata_list} - set(written):
        FileSystems.delete(sorted(stale))
    return written


def avro_schema(fields: Sequence[Field], name: str = "Root") -> dict[str, Any]:
    members = [{"name": field["name"], "type": _field_schema(field, f"{name}__{field['name']}")} for field in fields]
    return {"type": "record", "name": name, "fields": members}


def _field_schema(field: Field, name: str) -> object:
    schema = avro_schema(members, name) if (members := _members(field)) else _TYPES.get(field["type"], _TEXT)[0]
    if field["mode"] == "REPEATED":
        return {"type": "array", "items": schema}
    return schema if field["mode"] == "REQUIRED" else ["null", schema]


def avro_record(row: dict[str, Any], fields: Sequence[Field]) -> dict[str, Any]:
    return {field["name"]: _avro_value(field, row[field["name"]]) for field in fields}


def _avro_value(field: Field, value: Any) -> object:
    if isinstance(value, list):
        return [_avro_value(field, item) for item in value]
    if isinstance(value, dict):
        return avro_record(value, _members(field))
    return None if value is None else _TYPES.get(field["type"], _TEXT)[1](value)


def _members(field: Field) -> list[Field]:
    if field["type"] != "RANGE":
        return field.get("fields", [])
    return [Field(name=name, type=field.get("rangeElementType", "DATE"), mode="NULLABLE") for name in ("start", "end")]
