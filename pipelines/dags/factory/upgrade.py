"""Brings a manifest of version 1, 2 or 3 to version 4. It describes what was deployed, so it is frozen."""

import re
from collections.abc import Mapping
from typing import Any

_SNAPSHOT = r"The snapshot of \S+ is refused, so nothing was loaded: ', '"
# A message begins in the first literal of an ERROR, or in the description of an ASSERT.
_BEFORE_MESSAGE = r"(?:ERROR\((?:CONCAT\()?|\) AS )'"

# These versions raise their failures without codes. Each pattern matches a message from its first quote to its last.
# Only the codes that a DAG acts on are here; sql/old-error-codes.ts has them all.
_MESSAGES = {
    "LOCKED": "starform migrate holds the warehouse lock",
    "TOO_MANY_PARTITIONS_IN_LOAD": "The rows lie in ', .*? the table a coarser partition",
    "TOO_MANY_PARTITIONS_IN_TABLE": r"The rows would give \S+ ', .*? the table a coarser partition",
    "SNAPSHOT_TOO_OLD": f"{_SNAPSHOT}it is as of .*? or give this one its right time.",
    "SNAPSHOT_TOO_FAR_AHEAD": f"{_SNAPSHOT}it is as of .*? or give the export its right time.",
    "SNAPSHOT_KEY_CONFLICT": f"{_SNAPSHOT}two different rows have the key .*? Keep one of them.",
    "SNAPSHOT_DELETES_MOST": rf"{_SNAPSHOT}it would delete .*? Is the export whole\?",
}


def upgrade(manifest: Mapping[str, Any]) -> dict[str, Any]:
    steps = [_sql_step(step) if step["kind"] == "sql" else step for step in _with_codes(manifest["steps"])]
    return {"jobs": {"labels": {}}, **manifest, "version": 4, "steps": steps}


def _with_codes(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_codes(item) for item in value]
    if isinstance(value, dict):
        return {key: _with_codes(item) for key, item in value.items()}
    if isinstance(value, str):
        for code, message in _MESSAGES.items():
            value = re.sub(f"({_BEFORE_MESSAGE})({message})(?=')", rf"\1[STARFORM:{code}] \2 [STARFORM:END]", value)
    return value


def _sql_step(old: Mapping[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in old.items() if key not in ("placeholders", "snapshot", "partition")}
    own = _load(old["own"], old.get("snapshot"), old.get("partition"))
    return {**kept, "own": own, "members": [_load(target) for target in old["placeholders"]]}


def _load(old: Mapping[str, Any], snapshot: Any = None, partition: Any = None) -> dict[str, Any]:
    def of_snapshot(script: str) -> dict[str, str]:
        return {"sql": snapshot["careful"][script], "sqlAllowingDelete": snapshot["allowDelete"][script]}

    steps: list[dict[str, Any]] = []
    withdraw = {"bigquery": partition["clear"] if partition else old["unstage"]}
    if snapshot:
        steps.append({"action": "refuseEmpty", "when": "isEmpty"})
        steps.append(
            {"action": "validate", "when": "hasInferredMembers", "withdraw": "onRefusal", **of_snapshot("vet")}
        )
    steps.append({"action": "addInferredMembers", "withdraw": "onRefusal"})
    if copy := old.get("mysql"):
        steps.append({"action": "copyToMySql", "when": "hasRows", "sql": copy["query"], "insert": copy["insert"]})
        withdraw["mysql"] = copy["unstage"]
    if partition:
        steps.append({"action": "replacePartition", "withdraw": "always", "sql": partition["replace"]})
    else:
        scripts = of_snapshot("commit") if snapshot else {"sql": old["commit"]}
        steps.append({"action": "commit", "when": "hasRows", "withdraw": "onRefusal", **scripts})
        steps.append({"action": "merge", "merges": old["merges"]})
    return {"table": old["table"], "steps": steps, "withdraw": withdraw}
