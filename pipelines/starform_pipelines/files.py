"""Which files a run reads. The row engine finds them, splits the large ones, and reads them later."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam

from . import engine
from .run import Run

SOURCE, _SURVEYS = "source", "surveys"


def plan_load(pipeline: beam.Pipeline, run: Run) -> tuple[beam.PCollection[Any], object]:
    """Gives units of work, with notices as text among them, and the `source` of their load."""
    pattern = run.path(run.parameters.get("files") or run.pipeline["files"]["pattern"])
    plan = (
        pipeline
        | beam.Create([run])
        | beam.FlatMap(planned, "planLoad", pattern=pattern).with_outputs(SOURCE, _SURVEYS, main="work")
    )
    parts = (
        plan[_SURVEYS]
        | "Spread the surveys" >> beam.Reshuffle()
        | beam.Map(_survey, run).with_output_types(tuple[int, Any])
        | beam.GroupByKey()
        | beam.FlatMap(_settle, run)
    )
    work = (plan.work, parts) | beam.Flatten() | "Spread the files" >> beam.Reshuffle()
    return work, beam.pvalue.AsSingleton(plan[SOURCE])


def planned(run: Any, request: Any, **args: Any) -> Iterator[Any]:
    """The units of work and the notices of a request that plans a run, and then its result as the SOURCE."""
    replies = engine.items(run, request, **args)
    while True:
        try:
            item = next(replies)
        except StopIteration as end:
            yield beam.TaggedOutput(SOURCE, end.value)
            return
        if isinstance(item, str):
            yield item
        else:
            yield beam.TaggedOutput(_SURVEYS, item.value) if item.value["kind"] == "survey" else item.value


def _survey(work: Any, run: Run) -> Any:
    return work["whole"]["number"], (work["whole"], engine.call(run, "surveyPart", work=work))


def _settle(file: Any, run: Run) -> Iterator[Any]:
    wholes, surveys = zip(*file[1], strict=True)
    for item in engine.items(run, "settleParts", whole=wholes[0], surveys=surveys):
        yield item if isinstance(item, str) else item.value


def find_paths(pattern: str, run: Run) -> Iterator[str]:
    return (item.value for item in engine.items(run, "listFiles", pattern=pattern) if not isinstance(item, str))
