"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Union

from .errors import FileError

FilePath = Union[str, "os.PathLike[str]"]

# Left beside a replaced file, these would describe its old content.
_STALE_ENDINGS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")


class Staging:
    """Collects a job's outputs in hidden folders, and moves them into place together.

    Each folder lies beside its target, so that the move is a rename within one file system.
    """

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}

    def draft(self, target: FilePath) -> Path:
        """Where to write `target`. Files written beside the draft are moved with it."""
        target = Path(os.path.realpath(target))
        if target.is_dir():
            raise FileError(str(target), "this is a folder. Give the output a file name.")
        if target not in self._drafts:
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                folder = tempfile.mkdtemp(prefix=".magqgis-", dir=target.parent)
            except OSError as error:
                raise write_error(target, error) from error
            self._drafts[target] = Path(folder) / target.name
        return self._drafts[target]

    def commit(self) -> None:
        for target, draft in self._drafts.items():
            if not draft.exists():
                continue
            try:
                # The main file goes first: if it is locked, its companions stay as they were.
                os.replace(draft, target)
                for ending in _STALE_ENDINGS:
                    Path(f"{target}{ending}").unlink(missing_ok=True)
                for companion in [each for each in draft.parent.rglob("*") if each.is_file()]:
                    place = target.parent / companion.relative_to(draft.parent)
                    place.parent.mkdir(exist_ok=True)
                    os.replace(companion, place)
            except OSError as error:
                raise write_error(target, error) from error

    def discard(self) -> None:
        for draft in self._drafts.values():
            shutil.rmtree(draft.parent, ignore_errors=True)
        self._drafts.clear()

    def target_of(self, file: str) -> str:
        """The name that the user knows a draft by."""
        targets = (str(target) for target, draft in self._drafts.items() if str(draft) == file)
        return next(targets, file)


@contextmanager
def staged() -> Iterator[Staging]:
    """Outputs that are put in place if the block succeeds, and removed if it doesn't."""
    staging = Staging()
    try:
        yield staging
        staging.commit()
    except FileError as error:
        error.file = staging.target_of(error.file)
        raise
    finally:
        staging.discard()


@contextmanager
def whole_file(target: FilePath) -> Iterator[Path]:
    """A path to write to, which replaces `target` only if the block succeeds."""
    with staged() as staging:
        try:
            yield staging.draft(target)
        except OSError as error:
            raise write_error(target, error) from error


def write_error(target: FilePath, cause: object) -> FileError:
    reason = str(getattr(cause, "strerror", None) or cause).rstrip(". ")
    return FileError(
        str(target),
        f"cannot be written ({reason}). Check that the folder is writable and has space, "
        "and that no program has the file open.",
    )
