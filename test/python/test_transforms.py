import json
import re
from decimal import Decimal
from typing import Any

import pytest

from sample_transforms import split
from starform_pipelines import Run
from starform_pipelines.errors import InputError
from starform_pipelines.templates import build
from starform_pipelines.user_transform import Transform
from starform_pipelines.work import read_records, with_outputs, work_of_rows
from warehouse import Warehouse, check


@pytest.fixture(scope="module")
def run(warehouse: Warehouse) -> Run:
    run = warehouse.own_run("payment", date="2024-01-01")
    run.pipeline["transform"] = "sample_transforms:split"
    return run


def through(run: Run, transform: Transform, *messages: str) -> tuple[list[Any], list[Any]]:
    published = [1_000_000 * second for second in range(len(messages))]
    work = {"kind": "messages", "published": published, "blobs": [each.encode() for each in messages]}
    [records] = read_records(run, work)
    assert not isinstance(records, str)
    return check(run, with_outputs(records, transform))


def test_a_transform_may_give_several_rows_or_none(run: Run) -> None:
    rows, letters = through(run, split, '{"user": "a", "amounts": [1, 2]}', '{"user": "b", "amounts": []}')
    assert ([(row["user"], row["amount"]) for row in rows], letters) == ([("a", "1"), ("a", "2")], [])


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"amounts": [1]}, r"raised KeyError: 'user' \(sample_transforms.py, line \d+\)"),
        ({"user": "a", "amounts": [1, "text"]}, "the transform gave a str"),
        ({"user": "a", "amounts": [1, 1.5]}, "not a whole number"),
    ],
)
def test_one_bad_output_rejects_the_record_as_it_was_read(run: Run, row: Any, reason: str) -> None:
    """The transform empties the record that it is given."""
    for rows, [letter] in (through(run, split, json.dumps(row)), check(run, work_of_rows([row], split))):
        assert re.search(reason, letter.pop("_starform_rejected")["problems"][0]["reason"])
        assert (rows, letter) == ([], row)
    assert "amounts" in row


def test_a_transform_gets_the_values_of_json_with_every_digit(run: Run) -> None:
    given: list[Any] = []
    text = '{"a": 1.50, "b": 0.1, "c": 12345678901234567890, "d": [{"e": null}], "f": true, "g": 1e400, "\\u0000": 7}'
    through(run, given.append, text, '{"a": 2.5, "b": 3}')
    first, second = given
    assert [(type(first[name]).__mro__[-2], str(first[name])) for name in "abcg"] == [
        (float, "1.50"),
        (float, "0.1"),
        (int, "12345678901234567890"),
        (float, "1e400"),
    ]
    assert (Decimal(str(first["b"])), first["d"], first["f"], first["\0"]) == (Decimal("0.1"), [{"e": None}], True, 7)
    assert (second, type(second["b"])) == ({"a": 2.5, "b": 3}, int)


def test_a_record_that_cannot_be_read_or_carried_is_a_bad_row(run: Run) -> None:
    given: list[Any] = []
    _, letters = through(run, given.append, '{"user": ', '{"a": ' + "[" * 100_000 + "]" * 100_000 + "}")
    notes = [letter["_starform_rejected"] for letter in letters]
    assert notes[0]["text"] == '{"user": '
    assert "nested too deeply" in notes[1]["problems"][0]["reason"]
    assert given == []

    circle: dict[str, Any] = {}
    circle["user"] = circle
    _, letters = check(run, work_of_rows([circle, None, {"user": "a"}], lambda _: circle))
    assert [letter["_starform_rejected"]["problems"][0]["reason"] for letter in letters] == [
        "the record is nested too deeply",
        "a row must be a dict, not a NoneType",
        "the record is nested too deeply",
    ]


@pytest.mark.parametrize("name", ["nowhere:split", "sample_transforms:nothing"])
def test_a_missing_transform_is_named(warehouse: Warehouse, name: str) -> None:
    run = warehouse.own_run("payment", date="2024-01-01")
    run.pipeline["transform"] = name
    with pytest.raises(InputError, match=f"The transform {name} cannot be loaded"):
        build(run)
