"""The steps that run SQL. It holds users' text, so none of it is a template."""

from typing import Any

from airflow.providers.google.cloud.operators.bigquery import BigQueryInsertJobOperator

from .compat import AirflowFailException, BaseOperator, Context, literal
from .failures import code_of, without_codes
from .manifest import Manifest, Step
from .run_sql import RunSql
from .stores import Stores, explaining_cap, explaining_refused_merge, job_configuration


def sql_task(step: Step, manifest: Manifest) -> BaseOperator:
    if step["kind"] == "sql":
        return RunSql(task_id=step["id"], step=step, manifest=manifest)
    is_check = step["kind"] == "check"
    if (step["store"] if is_check else step["kind"]) == "mysql":
        return MySqlStep(task_id=step["id"], step=step, manifest=manifest)
    sql = literal(step["assertion" if is_check else "sql"])
    return (BigQueryCheck if is_check else BigQueryMerge)(
        task_id=step["id"],
        configuration=job_configuration(manifest, "check" if is_check else "merge", sql),
        project_id=manifest["bigquery"]["project"],
        location=manifest["bigquery"]["location"],
        deferrable=False,
        # A failed assertion would only fail again, and be reported later.
        **({"retries": 0} if is_check else {}),
    )


class BigQueryMerge(BigQueryInsertJobOperator):
    def execute(self, context: Context) -> Any:
        with explaining_cap(), explaining_refused_merge():
            return super().execute(context)


class BigQueryCheck(BigQueryInsertJobOperator):
    """A check that had to read more than it should says why in its result."""

    def execute(self, context: Context) -> Any:
        try:
            with explaining_cap():
                job_id = super().execute(context)
        except Exception as error:
            if code_of(error) != "CHECK_FAILED":
                raise
            raise AirflowFailException(without_codes(error)) from None
        for row in self.hook.get_job(job_id=job_id, project_id=self.project_id, location=self.location).result():
            if notice := row.get("_starform_notice"):
                self.log.warning("%s", notice)
        return job_id


class MySqlStep(BaseOperator):
    def __init__(self, *, step: Step, manifest: Manifest, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.step = step
        self.manifest = manifest

    def execute(self, context: Context) -> None:
        stores = Stores(self.manifest, "merge")
        if self.step["kind"] != "check":
            stores.merge(self.step)
        elif rows := stores.query_mysql(self.step["sql"]):
            raise AirflowFailException(
                f"Check {self.step['name']} failed in MySQL on {len(rows)} row(s). `starform check` shows them."
            )
