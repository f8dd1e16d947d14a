"""The row engine's checks as steps of a pipeline, with the user's transform and the dead letters."""

import heapq
import secrets
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.metrics import Metrics

from . import engine
from .members import answer, finds_own_rows, member_views
from .notices import METRICS
from .run import Run
from .user_transform import load_transform
from .work import BATCH_SIZE, read_records, request, with_outputs, work_of_rows

_MOST_SHOWN = 5

# `rows` has `Rows`. `inferred` has the JSON of each member that a dimension must be given first, once. `notices` has
# what `notices.describe` takes.
Checked = dict[str, Any]


class Rows(NamedTuple):
    """Some checked rows."""

    size: int
    blobs: list[bytes]
    """The lines for BigQuery's staging and for MySQL's or, with `as_rows`, one JSON array."""


class RowsToWork(beam.PTransform):
    """Takes dicts, and gives what `CheckRows` takes."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._transform = run.pipeline.get("transform")

    def expand(self, rows: beam.PCollection[dict[str, Any]]) -> beam.PCollection[Any]:
        return rows | beam.BatchElements(BATCH_SIZE, BATCH_SIZE) | beam.Map(_work_of_rows, self._transform)


def _work_of_rows(rows: Any, transform: Any) -> Any:
    return work_of_rows(rows, load_transform(transform) if transform else None)


class ReadRecords(beam.PTransform):
    """Takes units of work, and notices as text, and gives what `CheckRows` takes.

    Most work passes as it is, and the engine then reads and checks each unit in one request. Records are read here if a
    transform needs them, or if the table looks up its own rows, which takes two passes over the same records.
    """

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run

    def expand(self, work: beam.PCollection[Any]) -> beam.PCollection[Any]:
        run = self._run
        transform = run.pipeline.get("transform")
        if not (transform or finds_own_rows(run)):
            return work
        # One worker reads a file, and any worker transforms and checks its records.
        records = work | beam.FlatMap(_read, run) | "Spread the records" >> beam.Reshuffle()
        return records | beam.Map(_transform, transform) if transform else records


def _read(work: Any, run: Run) -> Iterable[Any]:
    return [work] if isinstance(work, str) else read_records(run, work)


def _transform(records: Any, name: str) -> Any:
    return records if isinstance(records, str) else with_outputs(records, load_transform(name))


class CheckRows(beam.PTransform):
    """Takes units of work, and notices as text, and gives `Checked`.

    No row leaves before the dead letters are written, and none if there are too many.
    """

    def __init__(self, run: Run, *, as_rows: bool = False) -> None:
        super().__init__()
        self._run = run
        self._as_rows = as_rows

    def expand(self, work: beam.PCollection[Any]) -> Any:
        run = self._run
        views = member_views(run, work | "Leave out notices" >> beam.Filter(lambda each: not isinstance(each, str)))
        check = beam.FlatMap(_check, run, secrets.token_hex(8), self._as_rows, *views)
        checked = work | check.with_outputs("rejected", "inferred", "notices", main="rows")
        prefix = f"{run.rejects}{run.started:%Y%m%dT%H%M%S}-{run.load % 10**6:06}"
        files = checked.rejected | beam.Values() | beam.io.WriteToText(prefix, ".ndjson", skip_if_empty=True)
        verdict = beam.pvalue.AsSingleton(
            checked.rejected
            | beam.CombineGlobally(_CountAndSample())
            | beam.Map(_judge, beam.pvalue.AsList(files), run)
        )
        inferred = checked.inferred | "Await the verdict too" >> beam.Map(lambda each, _: each, verdict)
        return {
            "rows": checked.rows | "Await the verdict" >> beam.Map(lambda rows, _: rows, verdict),
            "inferred": inferred | beam.Distinct(),
            "notices": checked.notices,
        }


def _check(work: Any, run: Run, step: str, as_rows: bool, *views: Any) -> Iterator[Any]:
    arguments = {"step": step, "asRows": as_rows, "answer": partial(answer, views)}
    for item in [work] if isinstance(work, str) else request(run, "check", work, **arguments):
        if isinstance(item, str):
            yield beam.TaggedOutput("notices", item)
            continue
        batch = item.value
        count(read=batch["read"], accepted=batch["accepted"], rejected=len(batch["rejected"]))
        if batch["accepted"]:
            yield Rows(batch["accepted"], item.blobs)
        yield from (beam.TaggedOutput("rejected", (int(position), letter)) for position, letter in batch["rejected"])
        yield from (beam.TaggedOutput("inferred", member) for member in batch["inferred"])
        yield from (beam.TaggedOutput("notices", finding) for finding in batch["findings"])


def count(**counts: int) -> None:
    for name, number in counts.items():
        if number:
            Metrics.counter(METRICS, name).inc(number)


_Tally = tuple[int, list[tuple[int, str]]]


class _CountAndSample(beam.CombineFn):
    def create_accumulator(self) -> _Tally:
        return 0, []

    def add_input(self, tally: _Tally, rejected: tuple[int, str]) -> _Tally:
        return self.merge_accumulators([tally, (1, [rejected])])

    def merge_accumulators(self, tallies: Iterable[_Tally]) -> _Tally:
        total, first = self.create_accumulator()
        for number, sample in tallies:
            total, first = total + number, heapq.nsmallest(_MOST_SHOWN, [*first, *sample])
        return total, first

    def extract_output(self, tally: _Tally) -> _Tally:
        return tally


def _judge(tally: _Tally, files: list[str], run: Run) -> int:
    total, sample = tally
    if total:
        where = files[0] if len(files) == 1 else f"{files[0].rsplit('-', 3)[0]}-*"
        engine.call(run, "judgeBadRows", count=total, letters=[letter for _, letter in sample], files=where)
    return total
