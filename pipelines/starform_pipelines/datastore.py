"""Which entities a sync reads. The row engine plans the ranges of keys, and reads them later."""

from typing import Any

import apache_beam as beam

from .run import Run


def plan_sync(pipeline: beam.Pipeline, run: Run) -> tuple[beam.PCollection[Any], object]:
    """Gives units of work, and the `source` by which their load moves the watermark on."""
    raise NotImplementedError
