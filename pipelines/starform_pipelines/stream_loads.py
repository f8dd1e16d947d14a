"""Gathers a stream's rows in batches, which the row engine loads."""

import logging
from collections.abc import Iterable
from typing import Any

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems

from . import engine
from .checking import Rows, count
from .run import Run
from .temporary import new_file

# BigQuery allows a table 1,500 load jobs a day. This makes 720, and none on its dimensions.
_SECONDS_BETWEEN_LOADS = 120
# BigQuery's limit. A batch must be one job, so that it is loaded or refused as a whole.
_MOST_FILES_IN_A_JOB = 10_000

# The paths of the lines for BigQuery, of the inferred members and of the lines for MySQL. "" stands for none.
Files = tuple[str, str, str]


def write_files(run: Run, rows: Rows, inferred: Iterable[str]) -> Files:
    path = new_file(f"{run.pipeline['root']}temp/stream/{run.manifest['table']}/")
    for_bigquery, for_mysql = rows.blobs
    return (
        _write(path, for_bigquery),
        _write(f"{path}.inferred", "\n".join(inferred).encode()),
        _write(f"{path}.mysql", for_mysql),
    )


def _write(path: str, content: bytes) -> str:
    if not content:
        return ""
    with FileSystems.create(path) as file:
        file.write(content)
    return path


def _read(question: dict[str, str]) -> str:
    with FileSystems.open(question["read"]) as file:
        return str(file.read().decode())


class LoadInBatches(beam.PTransform):
    """Takes what `write_files` gives on any worker. One load job takes the files of two minutes."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run

    def expand(self, files: beam.PCollection[Any]) -> object:
        return (
            files
            | "Key the files" >> beam.Map(lambda each: (0, each)).with_output_types(tuple[int, Any])
            | "Gather files" >> beam.GroupIntoBatches(_MOST_FILES_IN_A_JOB, _SECONDS_BETWEEN_LOADS)
            # A new key makes the runner save the batch, so that a retry has the same files and finds their job.
            # Reshuffle would too, but it can drop as late the last batch, which a drain sends at the end of time.
            | "Key the batch" >> beam.MapTuple(lambda _, batch: (1, list(batch))).with_output_types(tuple[int, Any])
            | "Save the batch" >> beam.GroupIntoBatches(1)
            | "Only the files" >> beam.FlatMapTuple(lambda _, batches: batches).with_output_types(Any)
            | beam.Map(load_or_reject, self._run)
        )


def load_or_reject(batch: Any, run: Run) -> None:
    """Writes the dead letters that the engine gives for a batch that is refused."""
    bigquery, inferred, mysql = (sorted(filter(None, paths)) for paths in zip(*batch, strict=True))
    refused, reason = 0, ""
    for item in engine.items(run, "appendBatch", answer=_read, bigquery=bigquery, inferred=inferred, mysql=mysql):
        if isinstance(item, engine.Item):
            _write(item.value["path"], item.blobs[0])
            refused, reason = refused + item.value["rows"], item.value["reason"]
    if refused:
        count(refused=refused)
        table, folder = run.manifest["table"], run.pipeline["rejects"]
        logging.error("BigQuery refused %d rows of %s, now in %s*/refused-*: %s", refused, table, folder, reason)
