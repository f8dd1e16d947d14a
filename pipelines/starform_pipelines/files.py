"""Which files a run reads. The row engine finds them, and reads them later."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam

from . import engine
from .run import Run


def plan_load(pipeline: beam.Pipeline, run: Run) -> tuple[beam.PCollection[Any], object]:
    """Gives units of work, with notices as text among them, and the `source` of their load."""
    pattern = run.path(run.parameters.get("files") or run.pipeline["files"]["pattern"])
    work = pipeline | beam.Create([pattern]) | beam.FlatMap(_list_files, run) | "Spread the files" >> beam.Reshuffle()
    # The source leaves out the time of day, which differs between a scheduled run and the same day's run by hand.
    return work, f"run {run.dt} {pattern}"


def find_paths(pattern: str, run: Run) -> Iterator[str]:
    return (work["path"] for work in _list_files(pattern, run) if not isinstance(work, str))


def _list_files(pattern: str, run: Run) -> Iterator[Any]:
    for item in engine.items(run, "listFiles", pattern=pattern):
        yield item if isinstance(item, str) else item.value
