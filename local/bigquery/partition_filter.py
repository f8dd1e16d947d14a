"""A required partition filter. The emulator splits a MERGE into pieces, and wants the filter in the WHERE of each."""

import contextvars
from typing import Any

from local_bigquery.catalog import metadata, names
from local_bigquery.errors import BigQueryError
from local_bigquery.jobs import merge, query
from local_bigquery.models import Table
from local_bigquery.sql.rules import tables as rules
from sqlglot import exp

from patching import Function, Reference, around
from table_rules import partition_column

_merge_target: contextvars.ContextVar[Reference | None] = contextvars.ContextVar("merge_target", default=None)


def _require_filter(reference: Reference, conditions: list[Any], alias: str | None = None) -> None:
    stored = metadata.load(Table, *reference)
    field = stored and stored.requirePartitionFilter and partition_column(stored)
    columns = (column for condition in conditions if condition for column in condition.find_all(exp.Column))
    if field and not any(
        c.name.casefold() == field.casefold() and (alias is None or c.table in ("", alias)) for c in columns
    ):
        raise BigQueryError(
            "invalidQuery",
            f"Cannot query over table '{'.'.join(reference)}' without a filter over column(s) '{field}' "
            "that can be used for partition elimination",
        )


@around(merge, "run")
def _merge(original: Function, cursor: Any, tree: exp.Merge, context: Any) -> Any:
    reference = names.reference(tree.this, context.project_id, context.dataset_id)
    whens = tree.args["whens"].expressions
    only_inserts = tree.args["on"] == exp.false() and not any(when.args.get("source") for when in whens)
    if not only_inserts:
        conditions = [tree.args["on"], *(when.args.get("condition") for when in whens)]
        _require_filter(reference, conditions, tree.this.alias_or_name)
    token = _merge_target.set(reference)
    try:
        return original(cursor, tree, context)
    finally:
        _merge_target.reset(token)


@around(query, "parse")
def _parse_view(original: Function, sql: str) -> Any:
    """The emulator calls this only for the query of a view that is made through the API, which needs no filter."""
    trees = original(sql)
    trees[0].meta["reads_no_rows"] = True
    return trees


@around(rules, "_check")
def _check(original: Function, tree: exp.Expression, table: exp.Table, is_target: bool) -> None:
    reference = (table.catalog, table.db, table.name)
    in_merge = reference == _merge_target.get()
    try:
        original(tree, table, is_target)
    except BigQueryError as error:
        # A view leaves the filter to whoever queries it, and a clone reads no rows.
        exempt = in_merge or tree.meta.get("reads_no_rows") or tree.args.get("kind") in ("VIEW", "FUNCTION")
        # The emulator knows only the filter of a table that is partitioned by time.
        if "without a filter over column" not in error.message:
            raise
        if not exempt:
            _require_filter(reference, list(tree.find_all(exp.Where)))
    if is_target and not in_merge and isinstance(tree, exp.Update | exp.Delete):
        _require_filter(reference, [tree.args.get("where")])
