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
_STALE_SHAPEFILE_SUFFIXES = (".qix", ".sbn", ".sbx", ".prj")
_PROBE_BYTES = 65_536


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
        """Put every file in place, or if one is locked, put back what was there."""
        done: list[tuple[Path, Path]] = []
        written = {target: draft for target, draft in self._drafts.items() if draft.exists()}
        for target, draft in written.items():
            try:
                for source, place in _moves(draft, target):
                    place.parent.mkdir(exist_ok=True)
                    os.replace(source, place)
                    done.append((source, place))
            except OSError as error:
                for source, place in reversed(done):
                    os.replace(place, source)
                raise write_error(target, error) from error

    def discard(self) -> None:
        for draft in self._drafts.values():
            shutil.rmtree(draft.parent, ignore_errors=True)
        self._drafts.clear()

    def target_of(self, file: str) -> str:
        """The name that the user knows a draft by."""
        targets = (
            str(target)
            for target, draft in self._drafts.items()
            if draft.parent in Path(file).parents
        )
        return next(targets, file)


def _moves(draft: Path, target: Path) -> list[tuple[Path, Path]]:
    """The renames that set the old files aside, and then bring in the new ones."""
    new = {
        target.parent / each.relative_to(draft.parent): each
        for each in draft.parent.rglob("*")
        if each.is_file()
    }
    aside = Path(tempfile.mkdtemp(dir=draft.parent))
    # Some libraries say nothing when the disk fills as they close a file. It is still full now.
    (aside / "probe").write_bytes(bytes(min(_PROBE_BYTES, draft.stat().st_size)))
    stale = [Path(f"{target}{ending}") for ending in _STALE_ENDINGS]
    if target.suffix.lower() == ".shp":
        stale += map(target.with_suffix, _STALE_SHAPEFILE_SUFFIXES)
    old = [place for place in dict.fromkeys([target, *new, *stale]) if place.is_file()]
    return [
        *((place, aside / str(number)) for number, place in enumerate(old)),
        *((source, place) for place, source in new.items()),
    ]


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
