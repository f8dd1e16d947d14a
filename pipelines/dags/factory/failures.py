"""The codes of the failures that our SQL raises. sql/error-codes.ts defines them, and a test keeps the two alike."""

import re

# The cause passes by itself.
BUSY = frozenset({"LOCKED"})

# A commit that fails with one of these would fail again, even with its rows staged afresh.
FINAL_REFUSALS = frozenset(
    {
        "SNAPSHOT_DELETES_MOST",
        "SNAPSHOT_KEY_CONFLICT",
        "SNAPSHOT_TOO_FAR_AHEAD",
        "SNAPSHOT_TOO_OLD",
        "TOO_MANY_PARTITIONS_IN_LOAD",
        "TOO_MANY_PARTITIONS_IN_TABLE",
    }
)

# Users' values stand in double quotes, as JSON. Skipping those keeps a value from ending the message early.
_FRAMED = re.compile(r'\[STARFORM:([A-Z_]+)\] ((?:"(?:[^"\\]|\\.)*"|[^"])*?) \[STARFORM:END\]')


def code_of(error: Exception) -> str | None:
    """Gives the code in an error of BigQuery's. The first one counts, because users' text only ever follows it."""
    found = _FRAMED.search(str(error))
    return found[1] if found else None


def without_codes(error: Exception) -> str:
    """Gives the error's text as users should read it."""
    return _FRAMED.sub(r"\2", str(error))
