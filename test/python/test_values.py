"""Python's own values, as a transform or a pipeline of your own gives them to the engine."""

from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import Any
from uuid import UUID

import pytest

from starform_pipelines.values import ExactNumber
from starform_pipelines.work import work_of_rows
from warehouse import Warehouse, check

TYPES = ["TIMESTAMP", "DATETIME", "DATE", "TIME", "NUMERIC", "INTEGER", "FLOAT", "STRING", "BYTES", "JSON"]
HOUR_AHEAD = timezone(timedelta(hours=1))

type Convert = Callable[[str, object], Any]


@pytest.fixture(scope="module")
def convert(warehouse: Warehouse) -> Convert:
    """Gives what a column of that type holds, or else a dict with why it refuses."""
    run = warehouse.own_run("payment", date="2024-01-01")
    fields = [{"name": kind, "type": kind, "mode": "NULLABLE"} for kind in TYPES]
    pipeline: Any = run.pipeline
    pipeline["rules"] |= {"fields": fields, "columns": fields, "keys": [], "derived": {}}

    def convert(kind: str, raw: object) -> Any:
        rows, letters = check(run, work_of_rows([{kind: raw}]))
        return rows[0][kind] if rows else letters[0]["_starform_rejected"]["problems"][0]

    return convert


@pytest.mark.parametrize(
    ("kind", "raw", "value"),
    [
        ("TIMESTAMP", datetime(2024, 1, 1, 0, 30, 0, 5, HOUR_AHEAD), "2023-12-31T23:30:00.000005Z"),
        ("TIMESTAMP", datetime(1880, 1, 1, tzinfo=timezone(timedelta(seconds=3208))), "1879-12-31T23:06:32Z"),
        ("TIMESTAMP", datetime.fromisoformat("2024-01-01T12:00"), "2024-01-01T12:00:00Z"),
        ("DATETIME", datetime(2024, 1, 1, 12, tzinfo=HOUR_AHEAD), "2024-01-01T11:00:00"),
        ("DATE", date(2024, 2, 29), "2024-02-29"),
        ("TIME", time(1, 2, 3, 400), "01:02:03.000400"),
        ("NUMERIC", Decimal("1.50E+3"), "1500"),
        ("NUMERIC", ExactNumber("12345678901234567890.123456789"), "12345678901234567890.123456789"),
        ("INTEGER", 3.0, "3"),
        ("INTEGER", 2**53 + 1, "9007199254740993"),
        ("INTEGER", -(2**63), "-9223372036854775808"),
        ("FLOAT", float("-inf"), "-Infinity"),
        ("FLOAT", Decimal("NaN"), "NaN"),
        ("STRING", "zażółć".encode(), "zażółć"),
        ("STRING", "a\0\u2028\nb", "a\0\u2028\nb"),
        ("STRING", ExactNumber("1.50"), "1.50"),
        ("STRING", UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        ("BYTES", b"\xff\0", "/wA="),
        ("JSON", {"at": date(2024, 1, 1), "n": (1, Decimal("2.5"))}, '{"at":"2024-01-01","n":[1,2.5]}'),
        ("JSON", datetime(2024, 1, 1, tzinfo=UTC), '"2024-01-01T00:00:00Z"'),
        ("JSON", {"\0": ["bytes", ""]}, '{"\\u0000":["bytes",""]}'),
    ],
)
def test_what_a_program_may_give(convert: Convert, kind: str, raw: object, value: object) -> None:
    assert convert(kind, raw) == value


@pytest.mark.parametrize(
    ("kind", "raw", "reason"),
    [
        ("INTEGER", 2.0**53, "may already be rounded"),
        ("INTEGER", True, "expected INTEGER"),
        ("NUMERIC", 0.1 + 0.2, "17 decimal places"),
        ("NUMERIC", Decimal("NaN"), "not a number"),
        ("DATE", datetime(2024, 1, 1, 12, tzinfo=UTC), "time of day"),
        ("STRING", {1}, "found a set"),
        ("STRING", date(2024, 1, 1), "found a date"),
        ("STRING", "\ud800", "half of a UTF-16 surrogate pair"),
        ("JSON", {"n": float("nan")}, "would be rounded"),
        ("JSON", {"n": timedelta(1)}, "JSON cannot hold a timedelta"),
    ],
)
def test_what_a_program_may_not_give(convert: Convert, kind: str, raw: object, reason: str) -> None:
    assert reason in convert(kind, raw)["reason"]
