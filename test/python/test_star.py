"""Keys, inferred members, deletes and snapshots, through whole pipelines into both stores."""

from datetime import UTC, datetime

import apache_beam as beam
import pytest

from starform_pipelines import ReadQuery, StageRows, checking, members
from starform_pipelines.errors import InputError
from warehouse import Warehouse, hash_key


def test_an_inferred_member_comes_before_its_fact_and_gives_way(
    star: Warehouse, monkeypatch: pytest.MonkeyPatch
) -> None:
    # The dimensions then count as large, and are asked for id by id.
    answer = members.answer
    monkeypatch.setattr(checking, "answer", lambda views, question: answer(views, {**question, "most": 0}))
    late = {"customer_id": "late", "shop_id": "closed"}
    star.put("sales/a", {"sale_id": 1, **late}, {"sale_id": 2, **late}, {"sale_id": 3, "due": "2030-01-01"})
    star.run("sale")
    key = hash_key("late")
    sales = star.bigquery("SELECT sale_id, customer_key, shop_key FROM facts.sale ORDER BY 1")
    assert sales == [(1, key, 2), (2, key, 2), (3, -1, -1)]
    assert star.both("customer_key, name", "customer", "WHERE customer_id = 'late'") == [(key, None)]
    inferred, outside, of_file = star.notices("sale", "2024-01-01")
    assert inferred == "customer lacks 1 id, and has a placeholder until its row comes."
    assert outside.startswith("In 1 row, due_day_key is 2030-01-01, outside day")
    assert "sales/a: Left NULL, as the file has no such column" in of_file

    star.put("customers/a", {"customer_id": "late", "name": "At last"})
    star.run("customer")
    assert star.both("customer_key, name", "customer", "WHERE customer_id = 'late'") == [(key, "At last")]


def test_a_deleted_row_stays_with_its_flag(star: Warehouse) -> None:
    delete = {"op": "D", "shop_id": "brief", "timestamp": "2024-02-01"}
    star.put("shops/a", {"shop_key": 20, "shop_id": "brief", "size": 4}, delete, {"shop_key": 21, "shop_id": "open"})
    star.run("shop")
    assert star.both("shop_key, size, gone", "shop", "WHERE shop_key >= 20 ORDER BY 1") == [
        (20, 4, True),
        (21, None, False),
    ]


def test_a_snapshot_is_as_of_its_day_and_a_refused_one_is_withdrawn(star: Warehouse) -> None:
    def run(date: str, *rows: object, **parameters: str) -> None:
        star.put(f"employees/{date[:10]}/a", *rows)
        star.run("employee", date, **parameters)

    def refused(reason: str, date: str, *rows: object) -> None:
        with pytest.raises(InputError, match=f"The snapshot of employee is refused, so nothing was loaded: {reason}"):
            run(date, *rows)
        assert star.bigquery("SELECT 1 FROM dimensions.employee_staging WHERE _starform_sequence IS NULL") == []
        assert star.mysql("SELECT 1 FROM employee_staging WHERE _starform_load != -1") == []

    run("2024-03-02T03:00:00", {"employee_id": 1, "reports_to": 3}, {"employee_id": 2}, {"employee_id": 3})
    first = "SELECT manager_key, timestamp FROM dimensions.employee WHERE employee_id = 1"
    assert star.bigquery(first) == [(hash_key("3"), datetime(2024, 3, 2, tzinfo=UTC))]

    lone = {"employee_id": 2, "client": "fleeting"}
    refused("it is as of 2024-03-01", "2024-03-01", lone)
    refused("it would delete 2 of the table's 3 rows.*--allow-delete", "2024-03-03", lone)
    refused("it has 1 bad row", "2024-03-03", lone, {"employee_id": "x"})
    refused("it has no rows", "2024-03-03")
    refused("it is as of 2162-03-03.*more than two days ahead", "2162-03-03", lone, {"employee_id": 1})
    assert star.both("1", "customer", "WHERE customer_id = 'fleeting'") == []

    run("2024-03-03", lone, allow_delete="true")
    assert star.both("employee_id, client_key", "employee") == [(2, hash_key("fleeting"))]


def test_a_snapshot_of_a_query_is_as_of_when_it_reads_unless_it_uses_the_date(star: Warehouse) -> None:
    star.run("stock", "2020-01-01")
    assert star.bigquery("SELECT shop_key FROM facts.stock") == [(1,)]
    commits = "SELECT source FROM facts._starform_loads WHERE table_name = 'stock' AND event = 'committed'"
    assert star.bigquery(commits) == [("starform:undated",)]

    run = star.own_run("stock", date="2024-01-01")
    pipeline = beam.Pipeline(options=run.pipeline_options())
    _ = pipeline | ReadQuery(run, "SELECT 'north' AS shop_id, DATE '{dt}' AS day") | StageRows(run)
    with pytest.raises(Exception, match="it is as of 2024-01-01 00:00:00"):
        pipeline.run()
