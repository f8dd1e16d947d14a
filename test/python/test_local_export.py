from datetime import UTC, date, datetime, time
from decimal import Decimal

import apache_beam as beam
from apache_beam.testing.util import assert_that, equal_to

from starform_pipelines import ReadQuery
from warehouse import Warehouse

COLUMNS = {
    "9007199254740993": 9007199254740993,
    "CAST('inf' AS FLOAT64)": float("inf"),
    "TRUE": True,
    "FROM_HEX('ff')": b"\xff",
    "NUMERIC '12345678901234567890.123456789'": Decimal("12345678901234567890.123456789"),
    "BIGNUMERIC '0.5'": Decimal("0.5"),
    "TIMESTAMP '2024-01-02 03:04:05.000006'": datetime(2024, 1, 2, 3, 4, 5, 6, UTC),
    "DATE '2024-01-02'": date(2024, 1, 2),
    "TIME '03:04:05.000006'": time(3, 4, 5, 6),
    "[STRUCT(DATETIME '2024-01-02 03:04:05' AS seen)]": [{"seen": "2024-01-02T03:04:05"}],
    "JSON '[1]'": "[1]",
    "CAST(NULL AS DATETIME)": None,
}


def test_each_type_comes_as_an_export_gives_it(warehouse: Warehouse) -> None:
    sql = "SELECT " + ", ".join(f"{literal} AS c{index}" for index, literal in enumerate(COLUMNS))
    run = warehouse.own_run("heartbeat", date="2020-01-01")
    with beam.Pipeline(options=run.pipeline_options()) as pipeline:
        expected = {f"c{index}": value for index, value in enumerate(COLUMNS.values())}
        assert_that(pipeline | ReadQuery(run, sql), equal_to([expected]))
