"""Fills a table with its SQL, for each date that is due. The rows stay in BigQuery, except on their way to MySQL."""

import re
from datetime import UTC, datetime
from typing import Any

from google.api_core.exceptions import BadRequest, NotFound
from google.cloud.bigquery import ScalarQueryParameter

from .columns import bind_columns
from .commit import Commit, Load
from .compat import AirflowFailException, BaseOperator, Context
from .dates import start_of
from .due import dates_to_load, explaining_gap
from .manifest import Manifest, Step
from .stores import Stores


class RunSql(BaseOperator):
    """Each date is merged before the next is read, since the SQL may read the table's own rows.

    What is the user's fault would only fail again, so it is not retried.
    """

    def __init__(self, *, step: Step, manifest: Manifest, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.step = step
        self.manifest = manifest

    def execute(self, context: Context) -> None:
        stores = Stores(self.manifest, "sql")
        for date in dates_to_load(self, self.manifest, context):
            self.log.info("Loading %s.", date.time)
            with explaining_gap(self, self.manifest, date):
                self._run(stores, date.time, allows_delete=bool(context["params"].get("allow_delete")))

    def _run(self, stores: Stores, time: datetime, *, allows_delete: bool) -> None:
        now = datetime.now(UTC)
        staged = self._stage(stores, time, now)
        own = Load(self.step["own"], staged["load_id"], staged["row_count"])
        # The script stages each dimension's inferred members as the load that follows the table's own.
        members = [
            Load(target, own.id + 1, staged[f"placeholders_{index}"])
            for index, target in enumerate(self.step["members"])
        ]
        Commit(stores, staged_at=now, run_time=time, allows_delete=allows_delete).run(own, members)
        self.log.info("Loaded %s row(s), with %s placeholder(s).", own.rows, sum(load.rows for load in members))
        for notice in staged["notices"].splitlines():
            self.log.warning("%s", notice)

    def _stage(self, stores: Stores, time: datetime, now: datetime) -> Any:
        """Gives the row that the script ends with."""
        title = f"The SQL of {self.manifest['table']}"
        is_hourly = self.manifest.get("datedBy") == "HOUR"
        query = _fill(self.step["query"], dt=time.strftime("%Y-%m-%d %H:00:00" if is_hourly else "%Y-%m-%d"))
        try:
            columns = stores.columns_of(query)
        except (BadRequest, NotFound) as error:
            raise AirflowFailException(f"{title} fails, so nothing was loaded.\n{error}") from None
        binding = bind_columns(self.step, columns)
        if binding.problems:
            lines = [f"{title} does not fit its table, so nothing was loaded:", *binding.problems]
            raise AirflowFailException("\n  ".join(lines))
        if binding.absent:
            self.log.warning("%s gives nothing for %s, so no row has a value there.", title, ", ".join(binding.absent))
        [staged] = stores.query(
            _fill(self.step["script"], query=query, picks=binding.picks, readers=binding.readers),
            _time("staged_at", now),
            _time("as_of", start_of("DAY", time) if "datedBy" in self.manifest else now),
            _time("run_time", time),
            ScalarQueryParameter("is_dated", "BOOL", False),
        )
        if staged["refusal"]:
            raise AirflowFailException(staged["refusal"])
        return staged


def _fill(sql: str, **slots: str) -> str:
    return re.sub("\0(\\w+)\0", lambda slot: slots[slot[1]], sql)


def _time(name: str, value: datetime) -> ScalarQueryParameter:
    return ScalarQueryParameter(name, "TIMESTAMP", value)
