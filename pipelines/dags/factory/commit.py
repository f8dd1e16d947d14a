"""Takes the steps of a commit, as a manifest lists them. model/commit-plan.ts says what each one is for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from google.api_core.exceptions import BadRequest
from google.cloud.bigquery import ArrayQueryParameter, ScalarQueryParameter

from .compat import AirflowFailException
from .failures import FINAL_REFUSALS, code_of, without_codes
from .manifest import Step
from .stores import Parameter, Stores


class _Refusal(AirflowFailException):
    """Nothing was committed, and another try would be refused too, so the task is not retried."""


@dataclass(frozen=True)
class Load:
    """Some rows in BigQuery's staging."""

    target: Mapping[str, Any]
    id: int
    rows: int


@dataclass(frozen=True)
class Commit:
    """What all the loads of one run share."""

    stores: Stores
    staged_at: datetime
    run_time: datetime
    allows_delete: bool

    def run(self, load: Load, members: Sequence[Load] = ()) -> None:
        """`members` are the loads of the inferred members that `load` refers to."""
        unpublished = list(members)
        facts = {
            "hasRows": load.rows > 0,
            "isEmpty": load.rows == 0,
            "hasInferredMembers": any(each.rows for each in members),
        }
        for step in load.target["steps"]:
            if "when" in step and not facts[step["when"]]:
                continue
            must_withdraw = step.get("withdraw") == "always"
            try:
                self._take(step, load, unpublished)
            except _Refusal:
                must_withdraw = "withdraw" in step
                raise
            finally:
                if must_withdraw:
                    self._withdraw(load, *(each for each in unpublished if each.rows))

    def _take(self, step: Step, load: Load, unpublished: list[Load]) -> None:
        match step["action"]:
            case "refuseEmpty":
                raise _Refusal(f"The snapshot of {load.target['table']} is refused: its SQL gives no rows.")
            case "addInferredMembers":
                while unpublished:
                    # A load leaves the list before it is published, since from then on it may be committed.
                    members = unpublished.pop(0)
                    # Even an empty load is merged if MySQL has its table, because an attempt that was killed may have
                    # merged its members in BigQuery only.
                    if members.rows or "mysql" in members.target["withdraw"]:
                        self.run(members)
            case "copyToMySql":
                rows = self.stores.query(step["sql"], *self._parameters(load))
                self.stores.write_mysql(step["insert"], ((*row.values(), line) for line, row in enumerate(rows, 1)))
            case "validate" | "commit" | "replacePartition":
                self._execute(step.get("sqlAllowingDelete", step["sql"]) if self.allows_delete else step["sql"], load)
            case "merge":
                for merge in step["merges"]:
                    self.stores.merge(merge)
            case action:
                raise ValueError(f"This code does not know the step {action}. Run `pulumi up` to its end.")

    def _execute(self, sql: str, load: Load) -> None:
        try:
            self.stores.query(sql, *self._parameters(load))
        except BadRequest as error:
            if (code := code_of(error)) not in FINAL_REFUSALS:
                raise
            can_be_lifted = code == "SNAPSHOT_DELETES_MOST"
            remedy = "\nIf so, trigger the DAG with the parameter allow_delete." if can_be_lifted else ""
            raise _Refusal(f"{without_codes(error)}{remedy}") from None

    def _withdraw(self, *loads: Load) -> None:
        for load in loads:
            statements = load.target["withdraw"]
            # This only tidies, because rows that are not committed are never merged.
            with suppress(Exception):
                self.stores.query(statements["bigquery"], *self._parameters(load))
                if "mysql" in statements:
                    self.stores.write_mysql(statements["mysql"], [(load.id,)])

    def _parameters(self, load: Load) -> list[Parameter]:
        """Every script is given all of these, and reads those that it needs."""
        return [
            ScalarQueryParameter("load", "INT64", load.id),
            ScalarQueryParameter("row_count", "INT64", load.rows),
            ScalarQueryParameter("staged_at", "TIMESTAMP", self.staged_at),
            ScalarQueryParameter("run_time", "TIMESTAMP", self.run_time),
            ArrayQueryParameter("loads", "INT64", [load.id]),
            ArrayQueryParameter("rows", "INT64", [load.rows]),
            ArrayQueryParameter("sources", "STRING", [""]),
            ArrayQueryParameter("hashes", "STRING", [""]),
        ]
