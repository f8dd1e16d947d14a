"""The members of a run's dimensions, as side inputs. Each dimension is read once, however many workers look in it."""

from collections.abc import Iterator, Sequence
from typing import Any

import apache_beam as beam

from . import engine
from .bigquery import ReadSql
from .run import Run
from .work import BATCH_SIZE, BLOBS, Work, request, work_of_rows

# The number of members, all of them, and the members by id.
_VIEWS_PER_LOOKUP = 3


def finds_own_rows(run: Run) -> bool:
    return any(lookup["findsOwnRows"] for lookup in engine.call(run, "listLookups"))


def member_views(run: Run, work: beam.PCollection[Any]) -> list[beam.pvalue.AsSideInput]:
    """The side inputs that `answer` takes."""
    lookups = engine.call(run, "listLookups")
    own = work | "Learn the run's own rows" >> beam.FlatMap(_own_members, run) if finds_own_rows(run) else None
    views = []
    for number, lookup in enumerate(lookups):
        name = f"{lookup['table']} ({number})"
        entries = (
            work.pipeline
            | f"Read the keys of {name}" >> ReadSql(run, lookup["query"])
            | f"Gather {name}" >> beam.BatchElements(BATCH_SIZE, BATCH_SIZE)
            | f"Index {name}" >> beam.FlatMap(_stored_members, run, number).with_output_types(tuple[str, Any])
        )
        if lookup["findsOwnRows"]:
            picked = own | f"Pick {name}" >> beam.FlatMap(_entries_of, number).with_output_types(tuple[str, Any])
            entries = (entries, picked) | f"Add to {name}" >> beam.Flatten()
            entries |= f"Pair {name}" >> beam.Map(lambda entry: entry).with_output_types(tuple[str, Any])
        size = entries | f"Count {name}" >> beam.combiners.Count.Globally()
        views += [beam.pvalue.AsSingleton(size), beam.pvalue.AsIter(entries), beam.pvalue.AsMultiMap(entries)]
    return views


def answer(views: Sequence[Any], question: dict[str, Any]) -> list[Any] | None:
    """The members that have some ids, or all the members of a dimension unless it has too many."""
    start = question["lookup"] * _VIEWS_PER_LOOKUP
    size, entries, by_id = views[start : start + _VIEWS_PER_LOOKUP]
    if "ids" in question:
        return [(text, member) for text in question["ids"] for member in by_id[text]]
    return list(entries) if size <= question["most"] else None


def _stored_members(rows: Any, run: Run, lookup: int) -> Iterator[Any]:
    return map(tuple, engine.call(run, "indexMembers", blobs=work_of_rows(rows)[BLOBS], lookup=lookup))


def _own_members(work: Any, run: Run) -> Iterator[Work]:
    return (item.value for item in request(run, "learn", work) if isinstance(item, engine.Item))


def _entries_of(learned: Any, lookup: int) -> Iterator[Any]:
    return map(tuple, learned["entries"] if learned["lookup"] == lookup else ())
