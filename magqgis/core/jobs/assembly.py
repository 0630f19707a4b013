"""What a recipe builds a stage with: the job's files, and who has made each.

Each stage reads the files that the job named and writes the ones that it wrote, so that it stands
alone as the old step did.
"""

from __future__ import annotations

import os
import posixpath
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import MagqgisError
from ..formats.amss import dpam, grid_header
from ..formats.amss.standard_grid import grid_file
from ..formats.text.text_file import TextFile
from ..geodesy.coordinate_numbers import GridProjection
from ..progress import LOG_ONLY
from .control_file import Command
from .plan import Call, Link, Stage

_JAPAN = 9.0  # hours ahead of UTC: the only zone that the older edition knows


@dataclass(frozen=True)
class _Product:
    """`kind` is a line file's format, or a grid's projection, if that is known."""

    stage: Stage
    link: Link
    kind: str | GridProjection | None


class Assembly:
    """`zone` is the local time's hours ahead of UTC, as the job has last stated it."""

    def __init__(self, folder: Path, dem: Path | None) -> None:
        self.home = self.folder = folder
        self.dem = dem
        self.zone: float | None = None
        self.stage = Stage("", "", 0)
        self.chains: dict[Path, Any] = {}  # by the file of their model
        self._made: dict[Path, _Product] = {}
        self._skipped: list[tuple[Stage, set[str]]] = []  # with the names of the files in each
        self._replaced: dict[Path, Stage] = {}
        self._readers: dict[Path, list[Call]] = {}
        self._directory = ""  # the working directory as the job has it
        self._meanings: dict[Path, PurePosixPath] = {}  # of files whose own folders don't exist
        self._stages: dict[Call, Stage] = {}
        self._read: list[Path] = []
        self.absent: dict[Path, Stage] = {}  # files to read that nothing makes

    @property
    def written(self) -> list[Path]:
        return list(self._made)

    def begin(self, stage: Stage, directory: str) -> None:
        self.stage, self._read, self._directory = stage, [], directory
        self.folder = self._nearest(self.home, directory)

    def _nearest(self, start: Path, name: str) -> Path:
        """A folder. One of another computer is sought by its last parts beside the job."""
        folder = start / os.path.expanduser(name)
        if os.path.isdir(folder):
            return Path(os.path.normpath(folder))
        parts = PurePosixPath(name).parts
        tails = (self.home.joinpath(*parts[first:]) for first in range(1, len(parts)))
        found = Path(os.path.normpath(next(filter(os.path.isdir, tails), self.home)))
        self.note(f"{name} doesn't exist here, so {found} stands for it.")
        return found

    def path(self, name: str) -> Path:
        own = PurePosixPath(name)
        is_whole = name.startswith(("/", "~"))
        folder = (
            self._nearest(self.folder, str(own.parent)) if is_whole else self.folder / own.parent
        )
        path = Path(os.path.normpath(folder / own.name))
        meant = PurePosixPath(posixpath.normpath(own if is_whole else self._directory / own))
        if not os.path.isdir(self.home / os.path.expanduser(meant.parent)):
            other = self._meanings.setdefault(path, meant)
            if other.parent.name != meant.parent.name:
                raise MagqgisError(
                    f"{other} and {meant} would both be {path}. Make the folders "
                    f"{other.parent.name} and {meant.parent.name} beside the job."
                )
        return path

    def note(self, text: str) -> None:
        if text not in self.stage.notes:
            self.stage.notes.append(text)

    def hold(self, problem: str) -> None:
        """The stage's calls are made, but switched off."""
        self.stage.problem = self.stage.problem or f"{problem} Then switch its steps on."

    def skip(self, stage: Stage, command: Command, is_program: bool) -> None:
        """Remember what a command that is not converted may have made.

        If it `is_program` of AMSS3, its last answer is most often its output.
        """
        answers = [row.text for row in command.rows if row.text]
        words = [*command.text.replace(">", " ").split(), *answers]
        self._skipped.append((stage, {PurePosixPath(word).name for word in words}))
        for name in (
            PurePosixPath(each).name for each in command.targets + answers[-1:] * is_program
        ):
            self._replaced.update({path: stage for path in self._made if path.name == name})

    def forget(self, stage: Stage) -> None:
        """Take back what a recipe did before it failed."""
        self._made = {path: each for path, each in self._made.items() if each.stage is not stage}
        self.absent = {path: each for path, each in self.absent.items() if each is not stage}
        stage.calls, stage.folded = [], []

    def follow(self, link: Link) -> Link:
        """An output of an earlier stage, which may be switched off."""
        maker = self._stages[link.call]
        if maker.problem and maker is not self.stage:
            self.hold(f"It needs the result of row {maker.row}, which is switched off.")
        return link

    def source(self, name: str) -> Link | str:
        """A file to read: an earlier call's output, or else its path."""
        path = self.path(name)
        self._read.append(path)
        if product := self._made.get(path):
            if changer := self._replaced.get(path):
                self.hold(f"Row {changer.row} may change {name}, and is not run. Do that by hand.")
            return self.follow(product.link)
        maker = next((stage for stage, names in self._skipped[::-1] if path.name in names), None)
        if maker and not os.path.exists(path):
            self.hold(f"It needs {name}, which may come from row {maker.row}. Make that file.")
        elif maker:
            self.note(f"{name} is read as it is now. Row {maker.row} names it too, and is not run.")
        elif not os.path.exists(path):
            self.absent.setdefault(path, self.stage)
        return str(path)

    def call(self, algorithm: str, label: str, **settings: Any) -> Link:
        """Settings that are None are left out."""
        call = Call(
            algorithm, label, {key: own for key, own in settings.items() if own is not None}
        )
        for path in self._read:
            self._readers.setdefault(path, []).append(call)
        self._read, self._stages[call] = [], self.stage
        self.stage.calls.append(call)
        return Link(call)

    def write(
        self, algorithm: str, name: str, kind: str | GridProjection | None = None, **settings: Any
    ) -> None:
        """A call whose OUTPUT is the job's file `name`."""
        path = self.path(name)
        link = self.call(algorithm, f"Write {path.name}", **settings, OUTPUT=str(path))
        # QGIS orders the steps only by what they need, and the job may use a name twice.
        earlier = [self._made[path].link.call] if path in self._made else []
        earlier += self._readers.pop(path, [])
        link.call.after = [
            each for each in earlier if each is not link.call and not self._stages[each].problem
        ]
        self._made[path] = _Product(self.stage, link, kind)
        self._replaced.pop(path, None)

    def picture(self, algorithm: str, name: str, **settings: Any) -> None:
        own = PurePosixPath(name)
        is_postscript = own.suffix.lower() in (".ps", ".eps", ".pdf")
        written = own.with_suffix(".pdf") if is_postscript else PurePosixPath(f"{name}.pdf")
        if written != own:
            self.note(f"{own.name} is written as {written.name}.")
        self.write(algorithm, str(written), **settings)

    def clock(self, is_older: bool) -> float:
        """A zone for files in local time. Any serves, as long as a step's files share it."""
        return _JAPAN * is_older if self.zone is None else self.zone

    def line_format(self, name: str) -> str:
        """The FORMAT that writes a DPAM or HGAM file again as it is."""
        path = self.path(name)
        if path in self._made:
            kind = self._made[path].kind
            return kind if isinstance(kind, str) and kind.startswith(("dpam", "hgam")) else "dpam"
        try:
            return dpam.written_format(TextFile(path))
        except MagqgisError:
            return "dpam"

    def projection(self, name: str) -> GridProjection | None:
        """That of a Standard GRID, if the job has made the file or it can be read."""
        path = self.path(name)
        if path in self._made:
            kind = self._made[path].kind
            return kind if isinstance(kind, GridProjection) else None
        try:
            rows = (row for row in grid_file(path, None, LOG_ONLY).head.rows if row[0] != "#")
            header = grid_header.parse_first_header(next(rows, ""))
        except MagqgisError:
            return None
        return header.projection if header else None
