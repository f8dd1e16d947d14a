"""Connects to the warehouse's MySQL. It imports nothing of Airflow or of this package, so tests can use it alone."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pymysql
from pymysql.converters import escape_string
from pymysql.cursors import DictCursor

# Strict, so that a value that does not fit is an error and is never cut.
_SESSION = "SET time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'"


@contextmanager
def dialler(settings: Mapping[str, str]) -> Iterator[Callable[[], "pymysql.Connection[Any]"]]:
    """A function that opens a connection in autocommit mode, from the `mysql` of a manifest.

    A connection is cheap. A dialler is not: it reads the secret, makes an RSA key and calls the Cloud SQL Admin API.
    """
    options: dict[str, Any] = {
        "user": settings["user"],
        "password": os.environ.get("STARFORM_MYSQL_PASSWORD") or _read_secret(settings["passwordSecret"]),
        "database": settings["database"],
        "charset": "utf8mb4",
        "autocommit": True,
        "init_command": _SESSION,
        "cursorclass": DictCursor,
    }
    if endpoint := os.environ.get("STARFORM_MYSQL_ENDPOINT"):
        host, _, port = endpoint.rpartition(":")
        yield lambda: pymysql.connect(host=host.strip("[]"), port=int(port), **options)
        return

    from google.cloud.sql.connector import Connector

    with Connector(ip_type=settings["ipType"], refresh_strategy="lazy") as connector:
        # The connector's socket is TLS already, and PyMySQL would try to start another inside it.
        yield lambda: connector.connect(settings["instance"], "pymysql", ssl_disabled=True, **options)


def run_statements(settings: Mapping[str, str], statements: Sequence[str]) -> list[dict[str, Any]]:
    """Runs them in order on one connection, and gives the rows of the last. A failure rolls back what is open."""
    with dialler(settings) as dial, dial() as connection, connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
        return list(cursor.fetchall())


def merge(settings: Mapping[str, str], loads: str, step: Mapping[str, Any]) -> None:
    """Runs a manifest's `mysql` step. `loads` is the one cell that its `loadsQuery` gave."""
    with dialler(settings) as dial, dial() as connection, connection.cursor() as cursor:
        for statement in [f"SET @starform_loads = '{escape_string(loads)}'", *step["statements"]]:
            cursor.execute(statement)
        # In a manifest of version 1, those statements are the whole merge, and the last gives no rows.
        for waiting in cursor.fetchall():
            for statement in [f"SET @starform_load = {int(waiting['load_id'])}", *step["eachLoad"]]:
                cursor.execute(statement)
        for statement in step.get("finish", []):
            cursor.execute(statement)


def _read_secret(version: str) -> str:
    from google.cloud.secretmanager import SecretManagerServiceClient

    with SecretManagerServiceClient() as client:
        return client.access_secret_version(name=version).payload.data.decode()
