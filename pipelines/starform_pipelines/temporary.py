import time
import uuid


def new_file(folder: str) -> str:
    """A path that no other thread, worker or attempt will choose."""
    return f"{folder}{time.strftime('%Y-%m-%d/%Y%m%dT%H%M%S', time.gmtime())}-{uuid.uuid4().hex[:12]}.ndjson"
