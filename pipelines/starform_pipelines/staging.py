"""Beam's part in a commit. The row engine takes the steps, which model/commit-plan.ts describes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.io.filesystem import BeamIOError
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import GoogleCloudOptions
from apache_beam.transforms.window import GlobalWindows

from . import engine
from .checking import Checked
from .errors import InputError
from .notices import describe, keep
from .run import Run
from .temporary import new_file

# Each request for MySQL opens a connection, so it takes the rows of several batches.
_ROWS_PER_COPY = 10_000
_MEMBERS_PER_PAGE = 5_000


class _Outcome(NamedTuple):
    run: Run
    paths: list[str]
    refusal: str | None
    must_withdraw: bool
    notices: list[str]


class _StageAndCommit(beam.PTransform):
    """Takes what `CheckRows` gives. The rows are invisible in staging until the last step has them all."""

    def __init__(self, run: Run, source: object, *, replaces_partition: bool = False) -> None:
        super().__init__()
        self._run = run
        self._source = source
        self._replaces_partition = replaces_partition

    def expand(self, checked: Any) -> beam.PCollection[Any]:
        run, rows = self._run, checked["rows"]
        files = beam.pvalue.AsList(rows | beam.ParDo(_WriteFiles(_temporary_folder(rows.pipeline, run))))
        copied = beam.pvalue.AsIter(
            rows
            | "Only for MySQL" >> beam.FlatMap(lambda each: [(each.size, each.blobs[1])] if each.blobs[1] else [])
            | beam.BatchElements(_ROWS_PER_COPY, _ROWS_PER_COPY, element_size_fn=lambda each: each[0])
            | beam.Map(_copy_to_mysql, run)
        )
        return (
            rows.pipeline
            | beam.Create([run])
            # A step starts only when its side inputs are whole.
            | beam.Map(_commit, self._source, self._replaces_partition, files, *_asides(checked), copied)
            # Beam saves the outcome here, so that a retry of the tidying does not commit again.
            | beam.Reshuffle()
            | beam.Map(_tidy, self._replaces_partition)
        )


class CommitRows(_StageAndCommit):
    """Commits the rows as one load, which the next merge takes.

    `source`, a text or a side input that gives one, is how a table with no key knows a run that it has seen before.
    """

    def __init__(self, run: Run, source: object) -> None:
        super().__init__(run, source)

    def expand(self, checked: Any) -> beam.PCollection[Any]:
        run = self._run
        if not (run.repeats_a_later_run and engine.call(run, "isAppendOnly")):
            return super().expand(checked)
        engine.LOG.warning(
            "The missed run of %s adds no rows: %s has no key, and no {dt} selected them, so the latest run has "
            'them too. If the date does select them, call run.reads("{dt}") before the writer is applied, and run that '
            "date again.",
            run.dt,
            run.manifest["table"],
        )
        return checked["rows"] | beam.Filter(lambda _: False)


class ReplacePartitionRows(_StageAndCommit):
    """Makes the rows the whole content of the run's partition, in one statement."""

    def __init__(self, run: Run) -> None:
        if "partition" not in run.pipeline:
            raise InputError(
                f"{run.manifest['table']} has no partition to replace. "
                "That needs a fact that is partitioned by time, with no history, snapshot or delete_when."
            )
        super().__init__(run, "", replaces_partition=True)


def publish_without_staging(checked: Checked, run: Run) -> beam.PCollection[Any]:
    """Adds the inferred members, and keeps the notices, of rows that go elsewhere than to their table."""
    start = checked["rows"].pipeline | "Start publishing" >> beam.Create([run])
    return start | beam.Map(_publish_only, *_asides(checked))


def _asides(checked: Checked) -> list[beam.pvalue.AsIter]:
    return [beam.pvalue.AsIter(checked["inferred"]), beam.pvalue.AsIter(checked["notices"])]


def _temporary_folder(pipeline: beam.Pipeline, run: Run) -> str:
    location = pipeline.options.view_as(GoogleCloudOptions).temp_location or f"{run.pipeline['root']}temp"
    return f"{location.rstrip('/')}/load-{run.load}/"


class _WriteFiles(beam.DoFn):
    """Gives each file's path and number of rows. That of a bundle that fails is never given, and so never loaded."""

    def __init__(self, folder: str) -> None:
        super().__init__()
        self._folder = folder

    def start_bundle(self) -> None:
        self._path, self._count = new_file(self._folder), 0

    def process(self, rows: Any) -> None:
        if self._count == 0:
            self._file = FileSystems.create(self._path)
        self._file.write(rows.blobs[0])
        self._count += rows.size

    def finish_bundle(self) -> Iterator[Any]:
        if self._count > 0:
            self._file.close()
            yield GlobalWindows.windowed_value((self._path, self._count))


def _copy_to_mysql(batches: Any, run: Run) -> None:
    engine.call(run, "copyToMySql", blobs=[lines for _, lines in batches])


def _commit(run: Run, source: str, replaces_partition: bool, files: Any, inferred: Any, found: Any, _: Any) -> Any:
    paths, notices = [path for path, _ in files], list[str]()
    outcome = engine.call(
        run,
        "commit",
        notices=notices,
        answer=_pages_of(inferred),
        paths=paths,
        rows=sum(count for _, count in files),
        source=source,
        replacesPartition=replaces_partition,
    )
    refusal = outcome.get("refusal")
    return _Outcome(run, paths, refusal, outcome["mustWithdraw"], [] if refusal else notices + describe(run, found))


def _publish_only(run: Run, inferred: Any, found: Any) -> None:
    notices: list[str] = []
    engine.call(run, "addMembersOnly", notices=notices, answer=_pages_of(inferred))
    keep(notices + describe(run, found), run.rejects)


def _pages_of(members: Iterable[str]) -> Callable[[object], list[str]]:
    """The function answers each of the engine's questions with the next members."""
    remaining = iter(members)
    return lambda _question: list(islice(remaining, _MEMBERS_PER_PAGE))


def _tidy(outcome: Any, replaces_partition: bool) -> None:
    run, paths, refusal, must_withdraw, notices = outcome
    if must_withdraw:
        engine.call(run, "withdraw", replacesPartition=replaces_partition)
    # A retry finds the files gone, and the bucket's own rule removes any that are left.
    with suppress(BeamIOError):
        FileSystems.delete(paths)
    if refusal is not None:
        raise InputError(refusal)
    keep(notices, run.rejects)
