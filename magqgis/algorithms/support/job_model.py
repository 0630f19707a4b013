"""Lays a converted job out as a model: a row of steps for each command, from the top down."""

from __future__ import annotations

import html
import itertools
import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildDependency,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelGroupBox,
)
from qgis.PyQt.QtCore import QPointF, QSizeF
from qgis.PyQt.QtGui import QColor

from ...core.jobs.plan import Call, Link, Stage
from .versions import is_null

_Source = QgsProcessingModelChildParameterSource
# In the Model Designer's pixels, where a step is 200 wide: from one step to the next, the least
# height of a row, and the space around a row.
_ACROSS, _LOWEST, _GAP = 250, 130, 20
_COMMENT_WIDTH, _LETTERS_IN_A_ROW, _ROW_OF_TEXT = 480, 70, 16
_DONE, _LEFT = QColor("#eef3f8"), QColor("#fde3cf")


def as_model(name: str, stages: list[Stage]) -> QgsProcessingModelAlgorithm:
    """`name` is the job file's."""
    model = QgsProcessingModelAlgorithm(_plain(name), "AMSS3 jobs")
    about = [f"Converted from the job {name}. It reads and writes the job's own files."]
    about += [stage.complaint for stage in stages if stage.problem]
    model.setHelpContent({"ALG_DESC": "<br>".join(html.escape(_printable(each)) for each in about)})
    counts: Counter[str] = Counter()
    children: dict[Call, QgsProcessingModelChildAlgorithm] = {}
    comments, top = [], _GAP
    for row in _rows(stages):
        calls, remarks = row[0].calls, [stage.complaint for stage in row if stage.problem]
        remarks += row[0].notes * bool(calls)
        lines = sum(len(textwrap.wrap(each, _LETTERS_IN_A_ROW)) for each in remarks)
        comment = QSizeF(_COMMENT_WIDTH, _ROW_OF_TEXT * lines + _GAP)
        size = QSizeF(
            _ACROSS * len(calls) + _GAP + (comment.width() + _GAP) * bool(remarks),
            max(_LOWEST * bool(calls), comment.height() + 3 * _GAP),
        )
        middle = top + size.height() / 2 + _GAP / 2  # under the row's title
        for column, call in enumerate(calls):
            counts[call.algorithm] += 1
            children[call] = child = _child(call, counts[call.algorithm], children)
            child.setPosition(QPointF(1.5 * _GAP + _ACROSS * (column + 0.5), middle))
            child.setActive(not row[0].problem)
        if remarks:
            place = QPointF(size.width() - comment.width() / 2, middle)
            comments.append((not calls, "\n".join(map(_printable, remarks)), place, comment))
        model.addGroupBox(_box(row, top, size))
        top += size.height() + _GAP
    # A row's own steps get its comment before a row with no steps borrows one.
    for _, *parts in sorted(comments, key=lambda each: each[0]) if children else ():
        _attach(list(children.values()), *parts)
    for child in children.values():
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    return model


def _rows(stages: list[Stage]) -> Iterator[list[Stage]]:
    """Stages with no calls that follow each other share a row."""
    for has_calls, run in itertools.groupby(stages, lambda stage: bool(stage.calls)):
        own = list(run)
        yield from ([stage] for stage in own) if has_calls else [own]


def _attach(children: list[Any], text: str, place: QPointF, size: QSizeF) -> None:
    """A comment must belong to a step, and a step has only one. It takes the nearest free one."""

    def distance(child: Any) -> tuple[bool, float, float]:
        apart = child.position() - place
        return bool(child.comment().description()), abs(apart.y()), abs(apart.x())

    comment = min(children, key=distance).comment()
    if comment.description():
        text = f"{comment.description()}\n{text}"
        place, size = comment.position(), comment.size() + QSizeF(0, size.height())
    comment.setDescription(text)
    comment.setPosition(place)
    comment.setSize(size)


def _child(call: Call, number: int, children: dict[Call, Any]) -> QgsProcessingModelChildAlgorithm:
    def source(value: Any) -> Any:
        if isinstance(value, Link):
            return _Source.fromChildOutput(children[value.call].childId(), value.output)
        return _Source.fromStaticValue(value)

    child = QgsProcessingModelChildAlgorithm(f"magqgis:{call.algorithm}")
    child.setChildId(f"{call.algorithm}_{number}")
    child.setDescription(_plain(call.label))
    # The Model Designer calls a step incomplete unless it states the defaults too.
    definitions = child.algorithm().parameterDefinitions()
    defaults = {each.name(): each.defaultValue() for each in definitions}
    given = {name: value for name, value in defaults.items() if not is_null(value)}
    for name, value in {**given, **call.settings}.items():
        child.addParameterSources(
            name, list(map(source, value if isinstance(value, list) else [value]))
        )
    earlier = (children[each].childId() for each in dict.fromkeys(call.after))
    child.setDependencies([QgsProcessingModelChildDependency(each) for each in earlier])
    return child


def _box(row: list[Stage], top: float, size: QSizeF) -> QgsProcessingModelGroupBox:
    stage, parts = row[0], [*row[0].folded, *row]
    programs = ", ".join(each.text.split()[0] for each in parts)
    rows = f"row{'s' * (len(parts) > 1)} {', '.join(str(each.row) for each in parts)}"
    box = QgsProcessingModelGroupBox(_plain(f"{stage.tag}: {programs} ({rows})".removeprefix(": ")))
    box.setSize(size)
    box.setPosition(QPointF(_GAP + size.width() / 2, top + size.height() / 2))
    box.setColor(_LEFT if stage.problem else _DONE)
    return box


def _printable(text: str) -> str:
    """XML cannot hold control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _plain(text: str) -> str:
    """For a title, which Qt would show as HTML in a tooltip."""
    return _printable(text).replace("<", "\u2039")
