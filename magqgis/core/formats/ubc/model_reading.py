"""Reads a UBC mesh and a model on it."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...errors import FileError, counted, quote
from ...files import FilePath
from ...geodesy import projection
from ...geodesy.frame import scaled
from ...grid import GridMetadata, Mesh
from ...memory import require_memory
from ...progress import LOG_ONLY, Progress
from ...steps import processing_step
from ...volume import Volume
from ..text import numbers
from ..text.text_file import TextFile

AIR = -100.0
_REPEATED = re.compile(r"(\d+)\*(.+)")
_GAPS = re.compile(r"[\s,;]+")
_SAME_WIDTH = 1e-4  # the share within which two cells are as wide
_BYTES_PER_CELL = 60


@processing_step("importubc")
def read_ubc_model(
    path: FilePath,
    *,
    mesh_file: FilePath | None = None,
    crs: str | None = None,
    progress: Progress = LOG_ONLY,
) -> Volume:
    """Read a model of susceptibility in the format of UBC-GIF and SimPEG.

    A vector model is read as its amplitude. Cells of -100 are air. The padding cells at the sides
    are left out, since a `Volume` has cells of one width.

    Parameters
    ----------
    path
        The model, with one cell in each row.
    mesh_file
        Its mesh. Default: the .msh file of the same name, or the only one in the model's folder.
    crs
        Of the mesh, whose lengths are metres. Default: a local grid.

    Returns
    -------
    Volume
        In SI, with flat layers.
    """
    text = TextFile(mesh_file or _mesh_beside(Path(path)), progress=progress.held())
    corner, (east, north, down) = _read_mesh(text)
    crs = crs or projection.LOCAL_GRID
    facts = projection.describe(crs)
    if facts.is_geographic:
        raise text.error("its lengths are metres. Set a projected CRS, or leave CRS empty.")
    cells = _read_cells(TextFile(path, progress=progress), len(east) * len(north) * len(down))
    rows, columns = _core(north, text), _core(east, text)
    values = cells.reshape(len(north), len(east), len(down)).transpose(2, 0, 1)[:, rows, columns]
    if padding := len(east) * len(north) - values[0].size:
        progress.warn(f"Left out {counted(padding, 'column')} of padding cells at the sides.")
    if np.isnan(values).all():
        raise FileError(str(path), "all its cells are air. Choose another model.")
    west, south = (
        first + widths[: core.start].sum() + widths[core.start] / 2
        for first, widths, core in zip(corner, (east, north), (columns, rows))
    )
    steps, shape = (float(east[columns.start]), float(north[rows.start])), values.shape[1:]
    own = scaled(Mesh(float(west), float(south), *steps, *shape[::-1]), 1 / facts.metres_per_unit)
    boundaries, is_rock = corner[2] - np.cumsum([0, *down]), np.isfinite(values)
    is_shown = is_rock.any(axis=0)
    terrain = np.where(is_shown, boundaries[is_rock.argmax(axis=0)], boundaries[-1])
    progress.info(f"{counted(len(down), 'layer')} on {own}, in {facts.name}.")
    window, metadata = (
        (slice(0, shape[0]), slice(0, shape[1])),
        GridMetadata("susceptibility", "SI"),
    )
    return Volume(values, own, crs, terrain, boundaries, True, window, is_shown, metadata)


def _mesh_beside(model: Path) -> Path:
    if model.suffix.lower() == ".msh":
        raise FileError(str(model), "this is a mesh. Give it as MESH_FILE, and its model as INPUT.")
    found = [each for each in model.parent.glob("*") if each.suffix.lower() == ".msh"]
    found = [each for each in found if each.stem == model.stem] or found
    if len(found) != 1:
        raise FileError(
            str(model), f"{len(found)} .msh files lie beside it. Set MESH_FILE to its own."
        )
    return found[0]


def _words(row: str) -> list[str]:
    return list(filter(None, _GAPS.split(row.partition("!")[0])))


def _read_mesh(text: TextFile) -> tuple[np.ndarray, list[np.ndarray]]:
    """The top south-west corner, and the cells' widths to the east, to the north and downward."""
    repeats, values = [], []
    for number, row in (item for block in text.blocks() for item in block):
        for word in _words(row):
            repeated = _REPEATED.fullmatch(word)
            repeats.append(int(repeated[1]) if repeated else 1)
            values.append(numbers.to_numbers([repeated[2] if repeated else word])[0][0])
            if np.isnan(values[-1]):
                raise text.error(
                    f"{quote(word)} is no number of a UBC mesh. Check MESH_FILE.", number
                )
    counts = np.array(values[:3])
    if len(values) < 9 or (counts < 1).any() or counts.any(where=counts % 1 > 0):
        raise text.error(
            "a UBC mesh starts with three counts of cells and a corner. Check MESH_FILE."
        )
    require_memory(_BYTES_PER_CELL * counts.prod(), f"The model on {text.name}", "Check MESH_FILE.")
    if sum(repeats) != 6 + counts.sum() or min(values[6:]) <= 0:
        raise text.error(
            f"its counts need {counts.sum():.0f} positive widths, and it has {sum(repeats) - 6}. "
            "Check that it is a whole tensor mesh, and no octree."
        )
    listed = np.repeat(values, repeats)
    return listed[3:6], np.split(listed[6:], counts.astype(int).cumsum()[:2])


def _read_cells(text: TextFile, count: int) -> np.ndarray:
    parts, width = [], 0
    for block in text.blocks():
        rows = [(number, words) for number, row in block if (words := _words(row))]
        width = width or (len(rows[0][1]) if rows else 0)
        for number, words in rows:
            if len(words) != width or width not in (1, 3):
                raise text.error(
                    f"it has {counted(len(words), 'value')}. Every row of a UBC model has one, or "
                    "three for a vector, with a decimal point. Check INPUT.",
                    number,
                )
        words = [word for _, own in rows for word in own]
        values = numbers.to_numbers(words)[0]
        for index in np.flatnonzero(np.isnan(values)):
            if words[index].lower() != "nan":
                cause = f"{quote(words[index])} is no number. Mend it."
                raise text.error(cause, rows[index // width][0])
        parts.append(values)
    found = np.concatenate([[], *parts]).reshape(-1, width or 1)
    if len(found) != count:
        raise text.error(f"it has {len(found):,} cells, and its mesh {count:,}. Check MESH_FILE.")
    found[(found == AIR).all(axis=1)] = np.nan
    return np.asarray(found[:, 0] if width == 1 else np.linalg.norm(found, axis=1))


def _core(widths: np.ndarray, text: TextFile) -> slice:
    """The longest run of cells of one width."""
    changes = np.flatnonzero(np.abs(np.diff(widths)) > _SAME_WIDTH * widths[1:]) + 1
    bounds = np.concatenate([[0], changes, [len(widths)]])
    longest = int(np.diff(bounds).argmax())
    if bounds[longest + 1] - bounds[longest] < 2:
        raise text.error("no two cells side by side are as wide. Resample it to an even mesh.")
    return slice(int(bounds[longest]), int(bounds[longest + 1]))
