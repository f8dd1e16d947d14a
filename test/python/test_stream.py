import json
import time
from datetime import date
from typing import Any
from unittest.mock import Mock

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.test_stream import TestStream as Stream
from apache_beam.transforms.window import TimestampedValue

from starform_pipelines import Run, stream
from starform_pipelines.templates import build
from warehouse import Warehouse, hash_key

# The runner's clock starts in 1970, and Beam sets its timer for a batch by the real one.
LATER = 2 * int(time.time())


def message(published: int, trip: int, car: str, hour: int) -> TimestampedValue:
    row = {"trip_id": trip, "car_id": car, "timestamp": f"2024-03-01T{hour:02}:00:00Z"}
    return TimestampedValue(json.dumps(row).encode(), published)


def run_of(warehouse: Warehouse, table: str) -> Run:
    return warehouse.own_run(table, subscription="projects/some-project/subscriptions/trips")


def append(events: Stream, run: Run) -> None:
    flags = ["--runner=BundleBasedDirectRunner", "--streaming", "--allow_unsafe_triggers"]
    with beam.Pipeline(options=PipelineOptions(flags)) as pipeline:
        _ = pipeline | events | stream.AppendMessages(run)


def test_messages_become_versions(warehouse: Warehouse, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(stream, "_MOST_TRIES", 2)
    warehouse.bigquery("INSERT INTO dimensions.car VALUES (21, 'red'), (22, 'blue')")
    events = (
        Stream()
        .add_elements([message(1, 1, "red", 10), message(2, 2, "red", 10), message(3, 3, "unknown", 10)])
        .advance_processing_time(LATER)
        .advance_processing_time(LATER)
        .add_elements([message(4, 1, "blue", 12), message(5, 1, "red", 11), message(6, 2, "blue", 10)])
        .add_elements([TimestampedValue(b"\xff", 7)])
        .advance_processing_time(LATER)
        .advance_processing_time(LATER)
        .advance_watermark_to_infinity()
    )
    append(events, run_of(warehouse, "live_trip"))

    latest = warehouse.bigquery("SELECT trip_id, car_key, time_key FROM facts.live_trip_latest ORDER BY 1")
    assert latest == [(1, 22, 120000), (2, 22, 100000)]
    earlier = "SELECT car_key, time_key FROM facts.live_trip_as_of(TIMESTAMP '2024-03-01 11:30:00') WHERE trip_id = 1"
    assert warehouse.bigquery(earlier) == [(21, 110000)]
    assert warehouse.bigquery("SELECT COUNT(*), COUNT(_starform_sequence) FROM facts.live_trip_staging") == [(5, 0)]
    notes = [letter["_starform_rejected"] for letter in warehouse.dead_letters("live_trip", "*")]
    assert sorted(note["problems"][0]["reason"] for note in notes) == [
        'car has no row with car_id "unknown". Load and merge car first',
        "the message is not UTF-8",
    ]


def drained(*rows: object) -> Stream:
    messages = [TimestampedValue(json.dumps(row).encode(), second) for second, row in enumerate(rows, 1)]
    return Stream().add_elements(messages).advance_watermark_to_infinity()


def test_a_fact_waits_for_its_dimension_and_both_stores_get_that(
    star: Warehouse, monkeypatch: pytest.MonkeyPatch
) -> None:
    drivers = [
        {"driver_id": "ann", "name": "Anne", "timestamp": "2024-01-02"},
        {"driver_id": "ann", "name": "Ann", "timestamp": "2024-01-01"},
        {"driver_id": "bob", "timestamp": "2024-01-01"},
        {"driver_id": "bob", "op": "D", "timestamp": "2024-01-02"},
    ]
    request = stream.request

    def check_then_stream_the_drivers(*arguments: Any, **options: Any) -> Any:
        checked = list(request(*arguments, **options))
        monkeypatch.setattr(stream, "request", request)
        append(drained(*drivers), run_of(star, "driver"))
        return checked

    monkeypatch.setattr(stream, "request", check_then_stream_the_drivers)
    rides = [{"ride_id": 1, "driver_id": "ann", "customer_id": "rider"}, {"ride_id": 2, "driver_id": "nobody"}]
    append(drained(*rides), run_of(star, "ride"))

    ann, rider = hash_key("ann"), hash_key("rider")
    assert star.bigquery("SELECT ride_id, driver_key, customer_key FROM facts.ride_staging") == [(1, ann, rider)]
    assert star.both("customer_key", "customer", "WHERE customer_id = 'rider'") == [(rider,)]
    assert [letter["ride_id"] for letter in star.dead_letters("ride", "*")] == [2]
    assert star.both("name", "driver") == []
    star.merge("driver")
    assert star.both("driver_key, name", "driver") == [(ann, "Anne")]


def test_inferred_members_reach_both_stores_with_their_ids(star: Warehouse) -> None:
    code, number = 'it\'s "é" \\ 😀', 2**63 - 1
    bookings = [{"booking_id": 1, "code": code, "number": number, "day": "2024-03-01"}, {"booking_id": 2}]
    append(drained(*bookings), run_of(star, "booking"))

    [(key,), (unknown,)] = star.bigquery("SELECT slot_key FROM facts.booking_staging ORDER BY booking_id")
    assert star.both("slot_key, code, number, day, note, gone", "slot", "ORDER BY code IS NULL") == [
        (key, code, number, date(2024, 3, 1), None, False),
        (unknown, None, None, None, None, False),
    ]


def test_a_message_that_is_held_after_the_last_try_sets_the_timers_again(warehouse: Warehouse) -> None:
    hold, state = stream._HoldAndRetry(run_of(warehouse, "live_trip")), {"is_set": True}
    is_set = Mock(read=lambda: state.get("is_set"), clear=state.clear)
    given = {"waiting": Mock(read=list), "is_set": is_set, "retry": Mock()}
    list(hold.try_last(**given))
    hold.process((0, None), Mock(), end=(end := Mock()), **given)
    assert (given["retry"].set.call_count, end.set.call_count) == (1, 1)


def test_the_template_reads_its_subscription(warehouse: Warehouse) -> None:
    """Built and serialised, as the launcher does. Nothing is run."""
    pipeline = build(run := run_of(warehouse, "live_trip"))
    transforms = pipeline.to_runner_api().components.transforms.values()
    [read] = [transform.spec for transform in transforms if transform.spec.urn == "beam:transform:pubsub_read:v1"]
    assert run.parameters["subscription"].encode() in read.payload


def test_a_refused_batch_does_not_stop_the_stream(warehouse: Warehouse) -> None:
    """No time passes before the input ends, as when a job is drained."""
    run = run_of(warehouse, "live_trip")
    pipeline: Any = run.pipeline
    for fields in (pipeline["fields"], pipeline["rules"]["fields"]):
        fields.append({"name": "dropped", "type": "STRING", "mode": "NULLABLE"})
    pipeline["rejects"] = f"gs://{warehouse.bucket}/rejects/stale/"
    row = json.dumps({"trip_id": 100, "car_key": 1, "dropped": "x", "timestamp": "2024-03-01T00:00:00Z"}).encode()
    append(Stream().add_elements([TimestampedValue(row, 1)]).advance_watermark_to_infinity(), run)
    assert [letter["trip_id"] for letter in warehouse.dead_letters("stale", "*")] == ["100"]
