"""The four pipelines. The manifest says which one a run is."""

from collections.abc import Callable

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

from . import engine
from .bigquery import ReadUserSql
from .checking import CheckRows, ReadRecords
from .datastore import plan_sync
from .files import plan_load
from .run import Run
from .staging import CommitRows
from .stream import AppendMessages
from .transforms import ReplacePartition, StageRows, WriteAvro
from .user_transform import load_transform


def _load(pipeline: beam.Pipeline, run: Run) -> None:
    work, source = plan_load(pipeline, run)
    _ = work | ReadRecords(run) | CheckRows(run) | CommitRows(run, source)


def _sync(pipeline: beam.Pipeline, run: Run) -> None:
    work, watermark = plan_sync(pipeline, run)
    _ = work | ReadRecords(run) | CheckRows(run) | CommitRows(run, watermark)


def _query(pipeline: beam.Pipeline, run: Run) -> None:
    query, partition = run.pipeline["query"], run.pipeline.get("partition")
    run.reads("{dt}".join(query["parts"]))
    rows = pipeline | ReadUserSql(run, run.dt_in_sql.join(query["parts"]))
    if "avro" in query:
        _ = rows | WriteAvro(run, query["avro"])
    else:
        _ = rows | (ReplacePartition(run) if partition else StageRows(run))


def _stream(pipeline: beam.Pipeline, run: Run) -> None:
    _ = pipeline | beam.io.ReadFromPubSub(subscription=run.parameters["subscription"]) | AppendMessages(run)


_BUILDERS: dict[str, Callable[[beam.Pipeline, Run], None]] = {
    "load": _load,
    "sync": _sync,
    "query": _query,
    "stream": _stream,
}


def build(run: Run) -> beam.Pipeline:
    """The options are the launcher's own: a Flex Template that overrides them never starts."""
    template = run.manifest["template"]
    engine.call(run, "checkDeployed")
    if "transform" in run.pipeline:
        load_transform(run.pipeline["transform"])
    flags = [*run.beam_arguments, "--sdk_location=container", *(["--streaming"] if template == "stream" else [])]
    pipeline = beam.Pipeline(options=PipelineOptions(flags))
    _BUILDERS[template](pipeline, run)
    return pipeline
