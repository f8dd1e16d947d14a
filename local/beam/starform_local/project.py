"""Ties the image's copies of the user's code back to the project that they came from.

A local run executes the copies, under the names of the originals. So a traceback names the file to edit, and
`__file__` leads to the files beside it.
"""

import os
import runpy
import sys
from collections.abc import Sequence
from importlib import machinery
from pathlib import Path
from types import CodeType, ModuleType

_PROJECT = os.environ.get("STARFORM_TRANSFORMS", "")
_COPIES = os.environ.get("STARFORM_TRANSFORMS_COPY", "")


def install() -> None:
    if _PROJECT:
        sys.path_hooks.insert(0, _finder_of_copies)
        sys.path_importer_cache.pop(_COPIES, None)
        sys.meta_path.append(_LeftOutFinder())


def run_script(path: str) -> None:
    """Runs a user's own pipeline as `__main__`: from the image if that has it, and else from where it is."""
    copy = Path(_COPIES, Path(path).relative_to(_PROJECT)) if _PROJECT and Path(path).is_relative_to(_PROJECT) else None
    if copy and copy.is_file():
        main = sys.modules["__main__"] = ModuleType("__main__")
        _CopyLoader("__main__", str(copy)).exec_module(main)
    else:
        runpy.run_path(path, run_name="__main__")


class _CopyLoader(machinery.SourceFileLoader):
    @property
    def _original(self) -> str:
        return str(Path(_PROJECT, Path(self.path).relative_to(_COPIES)))

    def get_code(self, fullname: str | None) -> CodeType:
        return compile(self.get_data(self.path), self._original, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        module.__file__ = self._original
        super().exec_module(module)


def _finder_of_copies(folder: str) -> machinery.FileFinder:
    if not Path(folder).is_relative_to(_COPIES):
        raise ImportError("Python's own finder takes every other folder.")
    return machinery.FileFinder(
        folder,
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_CopyLoader, machinery.SOURCE_SUFFIXES),
        (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
    )


class _LeftOutFinder:
    """The last resort of an import: a module of the project that the image does not hold."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, _target: ModuleType | None = None, /
    ) -> machinery.ModuleSpec | None:
        spec = None if path is not None else machinery.PathFinder.find_spec(name, [_PROJECT])
        if spec:
            print(
                f"Warning: {name} is imported from {_PROJECT}, but the pipelines' image does not hold it, so Dataflow "
                "cannot import it. The image holds the package of each source's transform or pipeline, and with those "
                "each *.py beside schema.yaml.",
                file=sys.stderr,
            )
        return spec
