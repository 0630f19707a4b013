"""Where the user puts the parts of a sheet, and whether a caption or the paper's edge hides one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qgis.core import QgsLayoutItem
from qgis.PyQt.QtCore import QRectF

from ....core.errors import quote
from ....core.maps.paper import Sheet, position
from ....core.progress import Progress

# The parameter that moves each part.
PARTS = {"LEGEND_POSITION": "legend", "SCALE_BAR_POSITION": "scale bar", "TITLE_POSITION": "title"}


class Places:
    """Places are x + i y, in millimetres from the sheet's upper left."""

    def __init__(self, settings: Mapping[str, str | None]) -> None:
        """`settings` are the texts of `PARTS`. A wrong one is refused here, before the work."""
        texts = {name: text for name, text in settings.items() if text}
        self._hidden = {name for name, text in texts.items() if text.strip().lower() == "none"}
        self._offsets = {
            name: position(text, name) for name, text in texts.items() if name not in self._hidden
        }
        self._drawn: dict[str, list[QRectF]] = {}
        self._captions: list[tuple[str, QRectF]] = []

    def is_shown(self, name: str) -> bool:
        return name not in self._hidden

    def chosen(self, name: str, sheet: Sheet) -> complex | None:
        left, top, _, height = sheet.frame
        offset = self._offsets.get(name)
        return None if offset is None else complex(left, top + height) + offset.conjugate()

    def add_caption(self, text: str, item: QgsLayoutItem) -> None:
        self._captions.append((text, item.sceneBoundingRect()))

    def add_part(self, name: str, items: Sequence[QgsLayoutItem]) -> None:
        self._drawn.setdefault(name, []).extend(item.sceneBoundingRect() for item in items)

    def captions_over(self, area: QRectF) -> list[QRectF]:
        return [own for _, own in self._captions if own.intersects(area)]

    def report(self, sheet: Sheet, progress: Progress) -> None:
        paper = QRectF(0, 0, sheet.width, sheet.height)
        for text, own in self._captions:
            if not paper.contains(own):
                progress.warn(f'The caption "{text}" runs off the paper. Check PAPER and SCALE.')
        for name, boxes in self._drawn.items():
            over = (text for text, own in self._captions if any(map(own.intersects, boxes)))
            if not all(paper.contains(box) for box in boxes if not box.isEmpty()):
                progress.warn(f"The {PARTS[name]} runs off the paper. Move it with {name}.")
            elif text := next(over, ""):
                progress.warn(f"The caption {quote(text)} meets the {PARTS[name]}. Set {name}.")
