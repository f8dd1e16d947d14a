"""Which entities a sync reads. The row engine plans the ranges of keys, and reads them later.

Beam's ReadFromDatastore cannot do this: it sees no revisions, and reaches only the database called (default).
"""

from typing import Any

import apache_beam as beam

from .files import SOURCE, planned
from .run import Run


def plan_sync(pipeline: beam.Pipeline, run: Run) -> tuple[beam.PCollection[Any], object]:
    """Gives units of work, and the `source` by which their load moves the watermark on."""
    start = pipeline | "Start" >> beam.Create([run])
    plan = start | beam.FlatMap(planned, "planSync").with_outputs(SOURCE, main="work")
    return plan.work | "Spread the ranges" >> beam.Reshuffle(), beam.pvalue.AsSingleton(plan[SOURCE])
