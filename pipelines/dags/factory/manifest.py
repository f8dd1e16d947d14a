"""Reads the manifests that `pulumi up` uploads."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from .upgrade import upgrade

Manifest: TypeAlias = Mapping[str, Any]
Step: TypeAlias = Mapping[str, Any]

VERSION = 4


def read_manifests(folder: Path) -> dict[str, Manifest]:
    """Gives each table's manifest, in the form of the present version."""
    return {path.stem: _read(path) for path in sorted(folder.glob("*.json"))}


def _read(path: Path) -> Manifest:
    manifest: Manifest = json.loads(path.read_bytes())
    if manifest.get("version") not in range(1, VERSION + 1):
        raise ValueError(
            f"{path} has version {manifest.get('version')}, and this code reads up to {VERSION}. "
            "Run `pulumi up` to its end, which uploads both."
        )
    return manifest if manifest["version"] == VERSION else upgrade(manifest)
