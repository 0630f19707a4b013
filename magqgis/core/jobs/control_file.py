"""The syntax of a job control file: tagged commands, each with the rows that answer it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from ..errors import FileError, quote
from ..formats.text.text_file import TextFile
from ..progress import Progress

_MOST_ROWS = 100_000  # far more than any job, so that a file of data is refused soon
_TAGGED = re.compile(r":#?(\S*)\s*(.*)")
# A program, where its answers are, and what only moves its input and its messages.
_PLAIN_CALL = re.compile(
    r"(?:(?:time|nice|nohup)\s+)*(?P<program>[\w./~-]+)(?:\s+(?P<answers>[^\s<>|&`$]+)(?:\s+[\w.-]+)*)?"
    r"(?:\s*<\s*(?P<input>[^\s<>|&`$]+))?(?:\s*\d?>>?[&!]?\s*[^\s<>|&`$]+)*"
    r"(?:\s*\|&?\s*tee(?:\s+-a)?\s+[^\s<>|&`$]+)?"
)
_ROWS_TO_FILE = re.compile(r"cat(?:\s+-)?\s*>!?\s*([^\s<>|&`$]+)")
_REDIRECTED = re.compile(r">[&!]?\s*([^\s<>|&]+)")
_CHANGING = ("cp", "mv", "ln", "sed", "perl")  # They write the last file that they name.


@dataclass(frozen=True)
class Row:
    """Without its comment, and the blanks around it."""

    number: int
    text: str


@dataclass(frozen=True)
class Command:
    """`text` is empty for a tag that only marks its `rows`."""

    tag: str
    text: str
    row: int
    rows: list[Row] = field(default_factory=list)

    @property
    def program(self) -> str:
        """Without its folder. It is empty if the command needs a shell to mean anything."""
        call = _PLAIN_CALL.fullmatch(self.text)
        return PurePosixPath(call["program"]).name if call else ""

    @property
    def answer_file(self) -> str:
        """As "file" or "file:tag". It is empty if the answers are the command's own rows."""
        call = _PLAIN_CALL.fullmatch(self.text)
        named = call and call["answers"]
        return "" if not call else named if named and named.strip("-") else call["input"] or ""

    @property
    def saved_as(self) -> str:
        """The file to which it only copies its own rows, or empty."""
        return found[1] if (found := _ROWS_TO_FILE.fullmatch(self.text)) else ""

    @property
    def targets(self) -> list[str]:
        """The files that it writes, as far as its text shows."""
        words = _REDIRECTED.sub("", self.text).split()
        changed = words[-1:] if words and words[0] in _CHANGING else []
        return _REDIRECTED.findall(self.text) + changed


def read_commands(path: Path, encoding: str | None, progress: Progress) -> list[Command]:
    """The first has no tag and no text. It holds the rows that stand before any tag."""
    text = TextFile(path, encoding=encoding, progress=progress)
    commands = [Command("", "", 0)]
    for number, row in (item for block in text.blocks() for item in block):
        if number > _MOST_ROWS:
            raise text.error("this is too long for a job control file. Choose another.", number)
        if row.startswith("#") or re.match(r":#(\s|#|$)", row):
            continue
        content = row.partition(";")[0]
        if tagged := _TAGGED.match(content):
            commands.append(Command(tagged[1], tagged[2].strip(), number))
        else:
            commands[-1].rows.append(Row(number, content.strip()))
    return commands


def from_tag(commands: list[Command], tag: str, path: Path) -> list[Command]:
    """The first command that has this tag, and all after it."""
    tags = [each.tag for each in commands[1:]]
    if tag not in tags:
        listed = ", ".join(filter(None, tags[:12])) or "none"
        raise FileError(str(path), f"there is no tag {quote(tag)}. Its tags are: {listed}.")
    return commands[1 + tags.index(tag) :]
