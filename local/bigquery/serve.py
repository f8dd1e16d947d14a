"""Runs the BigQuery emulator on the loopback address, with our patches: serve.py PORT.

Its data is in the working directory, named by a relative path so that the folder may move or hold any character.
"""

import gc
import importlib
import importlib.resources
import socket
import sys
from pathlib import Path

import duckdb
import uvicorn
from local_bigquery import app
from local_bigquery.settings import settings

import lookups

# Importing one of these patches the emulator.
PATCHES = (
    "catalog_cache",
    "job_store",
    "syntax",
    "assignments",
    "loads",
    "resumable",
    "billing",
    "metering",
    "data_files",
    "table_api",
    "ddl_rules",
    "ddl_effects",
    "inheritance",
    "partition_filter",
    "transactions",
    "partition_limits",
    "job_limits",
)


def install_extensions() -> None:
    """DuckDB would download them on first use. HOME is private, so the user's own DuckDB is left alone."""
    with duckdb.connect() as connection:
        for name in ("ducklake", "icu", "spatial"):
            package = importlib.resources.files(f"duckdb_extension_{name}")
            file = package / "extensions" / f"v{duckdb.__version__}" / f"{name}.duckdb_extension"
            connection.install_extension(str(file))


def main(port: int) -> None:
    listener = socket.create_server(("127.0.0.1", port), backlog=1024)
    # asyncio sets this only on a socket that it made. Without it, each reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    settings.data_dir = Path("data")
    # DuckDB looks for pandas on the disk again for each parameter of each statement, unless it is known to be absent.
    sys.modules["pandas"] = None  # type: ignore[assignment]
    install_extensions()
    for patch in PATCHES:
        importlib.import_module(patch)
    lookups.open_results()
    # Parsing SQL makes many objects, and each collection would walk all that the imports have made.
    gc.freeze()
    gc.set_threshold(50_000)
    print("listening", flush=True)
    # A connection that the server closes as idle can lose the request that a client sends at that moment.
    config = uvicorn.Config(app, log_level="warning", timeout_keep_alive=3600, timeout_graceful_shutdown=5)
    uvicorn.Server(config).run(sockets=[listener])


if __name__ == "__main__":
    main(int(sys.argv[1]))
