"""What Beam's graph needs of a manifest. The row engine is handed all of it, and upgrades one of an earlier version."""

import json
from typing import Any, NotRequired, TypedDict

from apache_beam.io.filesystems import FileSystems

from .errors import InputError

VERSION = 4


class Field(TypedDict):
    name: str
    type: str
    mode: str
    fields: NotRequired[list["Field"]]
    rangeElementType: NotRequired[str]


class TableRef(TypedDict):
    project: str
    dataset: str
    table: str


class Files(TypedDict):
    pattern: str


class Query(TypedDict):
    parts: list[str]
    avro: NotRequired[str]


class Partition(TypedDict):
    by: str


class Pipeline(TypedDict):
    """Only keys that have the same meaning in every version."""

    root: str
    rejects: str
    fields: list[Field]
    staging: TableRef
    transform: NotRequired[str]
    partition: NotRequired[Partition]
    files: NotRequired[Files]
    query: NotRequired[Query]
    script: NotRequired[str]


class Jobs(TypedDict, total=False):
    labels: dict[str, str]
    maxBytesBilled: int


class Manifest(TypedDict):
    version: int
    table: str
    template: str
    bigquery: dict[str, str]
    jobs: NotRequired[Jobs]
    launch: dict[str, Any]
    pipeline: Pipeline


def read_manifest(path: str) -> Manifest:
    with FileSystems.open(path) as file:
        manifest: Manifest = json.load(file)
    if manifest.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"{path} has version {manifest.get('version')}, and this image reads up to {VERSION}. "
            "Build the image from the version of Starform that deployed the stack."
        )
    return manifest
