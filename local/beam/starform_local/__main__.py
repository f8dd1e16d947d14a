"""Runs a template on this machine, against the local servers: [SCRIPT] --manifest=... --date=...

With SCRIPT, it runs that pipeline instead. It prints the run's counters as JSON, and all else to standard error.
It exits 1 if the input is at fault, and 4 on any other failure.
"""

import json
import logging
import re
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stdout

from apache_beam.metrics import MetricsFilter

from starform_pipelines.errors import InputError
from starform_pipelines.notices import METRICS
from starform_pipelines.run import Run
from starform_pipelines.templates import build

from .project import run_script
from .redirect import RUNNER_ARGUMENTS, redirect


def run_template(parameters: Sequence[str]) -> dict[str, int]:
    """Gives the counters. Raises InputError as it was first raised, which the runner wraps."""
    try:
        result = build(Run.from_arguments([*parameters, *RUNNER_ARGUMENTS])).run()
        result.wait_until_finish()
    except Exception as error:
        raise _input_error(error) or error from None
    counters = result.metrics().query(MetricsFilter().with_namespace(METRICS))["counters"]
    return {counter.key.metric.name: counter.result for counter in counters}


def _input_error(error: Exception) -> InputError | None:
    last = "".join(traceback.format_exception_only(error)).rpartition(f"{InputError.__module__}.InputError: ")
    return InputError(re.sub(r"(?s) \[while running .*", "", last[2]).strip()) if last[1] else None


def main(arguments: list[str]) -> int:
    redirect()
    # The runner logs each failure with its stack, and then raises it.
    logging.getLogger("apache_beam").setLevel(logging.CRITICAL)
    logging.getLogger().setLevel(logging.ERROR)
    is_script = not arguments[0].startswith("--")
    counters: dict[str, int] = {}
    try:
        with redirect_stdout(sys.stderr):
            if is_script:
                sys.argv = [*arguments, *RUNNER_ARGUMENTS]
                run_script(arguments[0])
            else:
                counters = run_template(arguments)
    except Exception as error:
        refusal = _input_error(error)
        print(refusal or traceback.format_exc(), file=sys.stderr)
        return 1 if refusal or is_script else 4
    print(json.dumps(counters))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
