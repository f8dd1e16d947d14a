"""Calls the DAGs' functions that need no Airflow.

Usage: call.py DAGS_FOLDER, with the request on standard input and the answer on standard output.
"""

import json
import sys
from dataclasses import asdict
from importlib import import_module

sys.path.insert(0, sys.argv[1])
columns, failures, upgrade = (import_module(f"factory.{name}") for name in ("columns", "failures", "upgrade"))

request = json.load(sys.stdin)
errors = [Exception(text) for text in request["errors"]]
answer = {
    "bindings": [asdict(columns.bind_columns(request["stage"], result)) for result in request["results"]],
    "failures": [[failures.code_of(error), failures.without_codes(error)] for error in errors],
    "busy": sorted(failures.BUSY),
    "finalRefusals": sorted(failures.FINAL_REFUSALS),
    "upgraded": [upgrade.upgrade(manifest) for manifest in request["manifests"]],
}
json.dump(answer, sys.stdout)
