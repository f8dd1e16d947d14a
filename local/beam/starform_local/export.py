"""BigQuery's export to Avro, which the emulator cannot do."""

from datetime import datetime
from typing import Any

import fastavro
from apache_beam.io.filesystems import FileSystems
from apache_beam.io.gcp.bigquery_tools import BigQueryWrapper
from apache_beam.io.gcp.internal.clients.bigquery import JobReference
from google.cloud import bigquery

from starform_pipelines.avro import avro_schema
from starform_pipelines.manifest import Field


def export_avro(_wrapper: BigQueryWrapper, urls: list[str], _job: str, source: Any, *_args: Any, **_kwargs: Any) -> Any:
    """The emulator would download an extension for Avro. Gives the reference of a job that has finished."""
    with bigquery.Client(source.projectId) as client:
        table = client.get_table(f"{source.projectId}.{source.datasetId}.{source.tableId}")
        described = [field.to_api_repr() for field in table.schema]
        schema = avro_schema(list(map(_field, described)))
        rows = client.list_rows(table, [bigquery.SchemaField.from_api_repr(_as_text(field)) for field in described])
        with FileSystems.create(urls[0].replace("*", "0")) as file:
            fastavro.writer(file, schema, (_exported(dict(row)) for row in rows))
        job = client.query("SELECT 1")
    return JobReference(projectId=job.project, jobId=job.job_id)


def _exported(value: object) -> object:
    """fastavro takes the client's values as they are, but for a DATETIME, which an export holds as text."""
    if isinstance(value, dict):
        return {name: _exported(member) for name, member in value.items()}
    if isinstance(value, list):
        return list(map(_exported, value))
    return value.isoformat() if isinstance(value, datetime) and value.tzinfo is None else value


def _field(described: dict[str, Any]) -> Field:
    if described["type"] == "RANGE":
        raise ValueError(f"The column {described['name']} is a RANGE, which BigQuery does not export as Avro.")
    return Field(
        name=described["name"],
        type=described["type"],
        mode=described.get("mode", "NULLABLE"),
        fields=list(map(_field, described.get("fields", []))),
    )


def _as_text(described: dict[str, Any]) -> dict[str, Any]:
    """The client would parse these, and an export leaves them as text."""
    kind = "STRING" if described["type"] in ("JSON", "INTERVAL") else described["type"]
    return {**described, "type": kind, "fields": list(map(_as_text, described.get("fields", [])))}
