"""A task's way to the warehouse's SQL stores."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from importlib import import_module
from itertools import islice
from types import ModuleType
from typing import Any, TypeAlias

from airflow.providers.google.cloud.hooks.bigquery import BigQueryHook
from google.api_core.exceptions import BadRequest
from google.cloud.bigquery import ArrayQueryParameter, Client, QueryJobConfig, Row, ScalarQueryParameter

from .compat import AirflowFailException
from .failures import BUSY, code_of, without_codes
from .manifest import Manifest, Step

Parameter: TypeAlias = ScalarQueryParameter | ArrayQueryParameter

_ROWS_PER_WRITE = 5_000
# These are BigQuery's own sentences, for which it has no codes. A conflict passes by itself, and the deploy after a
# migration ends the lack of a column.
_NOT_OF_ROWS = re.compile(
    "concurrent update|could not serialize access|already exists|limit for bytes billed"
    "|unrecognized name|not found|is not present",
    re.IGNORECASE,
)


def job_configuration(manifest: Manifest, step: str, sql: object) -> dict[str, Any]:
    """Gives the configuration of a query job, with the stack's labels and cap."""
    jobs = manifest["jobs"]
    cap = {"maximumBytesBilled": str(jobs["maxBytesBilled"])} if "maxBytesBilled" in jobs else {}
    return {
        "query": {"query": sql, "useLegacySql": False, **cap},
        "labels": {**jobs["labels"], "starform-step": step},
    }


@contextlib.contextmanager
def explaining_cap() -> Iterator[None]:
    """A job over the cap would only fail again, so its task is not retried."""
    try:
        yield
    except Exception as error:
        if code_of(error) or "Query exceeded limit for bytes billed" not in str(error):
            raise
        raise AirflowFailException(
            f"{error}\nNothing is lost. Raise the stack's maxBytesBilled, deploy that, and clear this task."
        ) from None


@contextlib.contextmanager
def explaining_refused_merge() -> Iterator[None]:
    """BigQuery would refuse the same rows again, and bill each try, so the task is not retried."""
    try:
        yield
    except BadRequest as error:
        reasons = {detail.get("reason") for detail in error.errors}
        code = code_of(error)
        may_pass = code in BUSY if code else _NOT_OF_ROWS.search(str(error))
        if may_pass or not reasons & {"invalid", "invalidQuery"}:
            raise
        raise AirflowFailException(
            f"{without_codes(error)}\nThe rows are safe in staging. `starform merge` names the load that is at fault."
        ) from None


class Stores:
    """`step` labels the jobs."""

    def __init__(self, manifest: Manifest, step: str) -> None:
        self._manifest = manifest
        self._step = step

    def query(self, sql: str, *parameters: Parameter, step: str | None = None) -> Iterable[Row]:
        """Waits for the job. Its rows are then read a page at a time."""
        configuration = self._configuration(sql, step)
        configuration.query_parameters = list(parameters)
        with explaining_cap():
            rows: Iterable[Row] = self._client.query(sql, configuration).result()
        return rows

    def columns_of(self, sql: str) -> list[dict[str, Any]]:
        """Gives the columns of a query's result, by a dry run, which is free."""
        configuration = self._configuration(sql)
        configuration.dry_run = True
        return [field.to_api_repr() for field in self._client.query(sql, configuration).schema or []]

    def merge(self, step: Step) -> None:
        """MySQL merges the loads that BigQuery has merged, in the same order, so that both keep the same row."""
        if step["kind"] == "bigquery":
            with explaining_refused_merge():
                self.query(step["sql"], step="merge")
            return
        [(loads,)] = self.query(step["loadsQuery"], step="merge")
        _mysql().merge(self._manifest["mysql"], str(loads), step)

    def query_mysql(self, sql: str) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = _mysql().run_statements(self._manifest["mysql"], [sql])
        return rows

    def write_mysql(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        """Runs the statement for each row, all in one transaction."""
        with _mysql().dialler(self._manifest["mysql"]) as dial, dial() as connection, connection.cursor() as cursor:
            connection.begin()
            remaining = iter(rows)
            while batch := list(islice(remaining, _ROWS_PER_WRITE)):
                cursor.executemany(statement, batch)
            connection.commit()

    @cached_property
    def _client(self) -> Client:
        bigquery = self._manifest["bigquery"]
        return BigQueryHook().get_client(project_id=bigquery["project"], location=bigquery["location"])

    def _configuration(self, sql: str, step: str | None = None) -> QueryJobConfig:
        configuration: QueryJobConfig = QueryJobConfig.from_api_repr(
            job_configuration(self._manifest, step or self._step, sql)
        )
        return configuration


def _mysql() -> ModuleType:
    """The module is imported late, so that an environment without the driver still has its other DAGs."""
    return import_module(".mysql", __package__)
