"""Reads the result of a query, through Beam's export, so that many workers share a large one."""

from typing import Any

import apache_beam as beam
from apache_beam.io.gcp.internal.clients.bigquery import DatasetReference

from . import engine
from .run import Run


class ReadSql(beam.PTransform):
    """The rows of a GoogleSQL query that has no placeholders left, as dicts of Python's own types."""

    def __init__(self, run: Run, sql: str) -> None:
        super().__init__()
        self._run = run
        self._sql = sql

    def expand(self, start: beam.pvalue.PBegin) -> beam.PCollection[dict[str, Any]]:
        jobs, staging = self._run.manifest.get("jobs", {}), self._run.pipeline["staging"]
        if "maxBytesBilled" in jobs:
            # Beam cannot give its query a cap.
            engine.call(self._run, "exportableQuery", sql=self._sql)
        # Left alone, Beam would make a dataset for the result, which the workers' account may not do.
        dataset = DatasetReference(projectId=staging["project"], datasetId=staging["dataset"])
        return start | beam.io.ReadFromBigQuery(
            query=self._sql,
            use_standard_sql=True,
            temp_dataset=dataset,
            bigquery_job_labels={**jobs.get("labels", {}), "starform-step": "pipeline"},
            query_priority=beam.io.BigQueryQueryPriority.INTERACTIVE,
        )


class ReadUserSql(ReadSql):
    """The same for a query that may be mistaken, and may give any type."""

    def __init__(self, run: Run, sql: str) -> None:
        super().__init__(run, engine.call(run, "exportableQuery", sql=sql))


class ReadQuery(ReadUserSql):
    """The same, where `{dt}`, an alias and the name of a table or view stand for what they do in a `query:` source."""

    def __init__(self, run: Run, sql: str) -> None:
        run.reads(sql)
        super().__init__(run, engine.call(run, "renderQuery", sql=sql, dt=run.dt_in_sql))
