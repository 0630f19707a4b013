"""A survey as a GeoPackage layer, many times faster than feature by feature.

GDAL makes the empty layer, so the file is as standard as any. The rows then go in through SQLite.
"""

from __future__ import annotations

import os
import re
import sqlite3
from collections.abc import Collection
from contextlib import closing
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ..errors import FileError
from ..files import FilePath, whole_file, write_error
from ..memory import require_room_for_points
from ..progress import LOG_ONLY, Progress
from ..survey import Survey, as_list, unused_name
from .gdal_calls import gdal_failures, spatial_reference
from .rtree import fill_rtree, quoted

_ROWS_AT_ONCE = 50_000
_WKB_POINT = [("order", "u1"), ("type", "<u4"), ("x", "<f8"), ("y", "<f8")]
_GEOMETRY = np.dtype([("magic", "S4"), ("srs", "<i4"), *_WKB_POINT, ("z", "<f8")])
_LITTLE_ENDIAN_NO_ENVELOPE = b"GP\x00\x01"
_POINT_Z = 1001
_FIELD_TYPES = {
    "real": ogr.OFTReal,
    "integer": ogr.OFTInteger64,
    "boolean": ogr.OFTInteger,
    "text": ogr.OFTString,
    "date": ogr.OFTDate,
    "datetime": ogr.OFTDateTime,
    "binary": ogr.OFTBinary,
}
_PLAIN_TYPES = (ogr.OFTReal, ogr.OFTInteger, ogr.OFTInteger64, ogr.OFTString)


def write_geopackage(survey: Survey, path: FilePath, *, progress: Progress = LOG_ONLY) -> None:
    """Write a new file with one indexed PointZ layer, or a table, named after the file."""
    stem = Path(path).stem
    table = stem if re.match(r"(?!gpkg|sqlite_|rtree_)\w", stem, re.IGNORECASE) else "lines"
    geometry = unused_name("geom", survey.columns)
    with whole_file(path) as draft:
        with gdal_failures(lambda cause: write_error(path, cause)):
            _create_layer(survey, draft, table, geometry)
        try:
            with closing(sqlite3.connect(draft)) as database:
                # The file is a draft, so it needs no journal.
                database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
                _fill_layer(database, survey, table, geometry, progress)
                database.commit()
        except sqlite3.Error as error:
            raise write_error(path, error) from error


def copy_layer(source: FilePath, path: FilePath, table: str, progress: Progress) -> None:
    """Add or replace one layer of a GeoPackage, in one transaction."""

    def advance(fraction: float, message: str, data: object) -> int:
        progress.on_fraction(fraction)
        return not progress.is_cancelled()

    def copy(target: FilePath, *options: str) -> None:
        options = (*options, "-f", "GPKG", "-nln", table, "-ds_transaction", "-gt", "unlimited")
        try:
            with gdal_failures(lambda cause: write_error(path, cause)):
                gdal.VectorTranslate(
                    os.fspath(target), os.fspath(source), options=list(options), callback=advance
                )
        except FileError:
            progress.check()  # GDAL reports a cancel as a failure
            raise

    if os.path.exists(path):
        copy(path, "-update", "-overwrite")
    else:
        with whole_file(path) as draft:
            copy(draft)


def settle(path: FilePath) -> None:
    """Move into a GeoPackage what SQLite still holds in its log beside it."""
    try:
        if os.path.exists(f"{path}-wal"):
            with closing(sqlite3.connect(path)) as database:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    except sqlite3.Error as error:
        raise write_error(path, error) from error


def layer_names(path: FilePath) -> list[str]:
    """Those of a GeoPackage, but for QGIS's styles. None if it is no such file."""
    address = f"{Path(path).resolve().as_uri()}?mode=ro&immutable=1"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            rows = database.execute("SELECT table_name FROM gpkg_contents").fetchall()
    except sqlite3.Error:
        return []
    return [name for (name,) in rows if name != "layer_styles"]


def _create_layer(survey: Survey, draft: Path, table: str, geometry: str) -> None:
    dataset = gdal.GetDriverByName("GPKG").Create(str(draft), 0, 0, 0, gdal.GDT_Unknown)
    options = [f"FID={unused_name('fid', survey.columns)}", f"GEOMETRY_NAME={geometry}"]
    kind = ogr.wkbNone if survey.is_table else ogr.wkbPoint25D
    layer = dataset.CreateLayer(table, spatial_reference(survey.crs), kind, options)
    for name in survey.columns:
        definition = ogr.FieldDefn(name, _FIELD_TYPES[survey.field_type(name)])
        if survey.field_type(name) == "boolean":
            definition.SetSubType(ogr.OFSTBoolean)
        layer.CreateField(definition)
    layer.SyncToDisk()


def _fill_layer(
    database: sqlite3.Connection, survey: Survey, table: str, geometry: str, progress: Progress
) -> None:
    # The triggers call functions that only GDAL provides, so they are put back afterwards.
    triggers = database.execute(
        "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", [table]
    ).fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER {quoted(name)}")
    names = [quoted(name) for name in [geometry] * (not survey.is_table) + list(survey.columns)]
    slots = ", ".join("?" * len(names))
    insert = f"INSERT INTO {quoted(table)} ({', '.join(names)}) VALUES ({slots})"
    (srs,) = database.execute("SELECT srs_id FROM gpkg_contents").fetchone()
    for start in range(0, len(survey), _ROWS_AT_ONCE):
        progress.update(0.7 * start / len(survey))
        part = survey.take(slice(start, start + _ROWS_AT_ONCE))
        cells = [_geometries(part, srs)] if len(names) > len(part.columns) else []
        database.executemany(insert, zip(*cells, *map(as_list, part.columns.values())))
    placed = np.flatnonzero(np.isfinite(survey.x) & np.isfinite(survey.y))
    if len(placed):
        x, y = survey.x[placed], survey.y[placed]
        fill_rtree(database, f"rtree_{table}_{geometry}", placed + 1, x, y, progress.part(0.7, 1))
        bounds = [float(value) for value in (x.min(), y.min(), x.max(), y.max())]
        database.execute(
            "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?", bounds
        )
    database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [len(survey)])
    for _, definition in triggers:
        database.execute(definition)
    progress.update(1)


def _geometries(survey: Survey, srs: int) -> list[bytearray | None]:
    points = np.zeros(len(survey), _GEOMETRY)
    points["magic"], points["srs"], points["order"], points["type"] = (
        _LITTLE_ENDIAN_NO_ENVELOPE,
        srs,
        1,
        _POINT_Z,
    )
    points["x"], points["y"], points["z"] = survey.x, survey.y, survey.z
    # sqlite3 binds a bytearray directly, but looks for an adapter for every bytes object.
    blobs: list[bytearray | None] = list(
        map(bytearray, points.view(f"V{_GEOMETRY.itemsize}").tolist())
    )
    for index in np.flatnonzero(~(np.isfinite(survey.x) & np.isfinite(survey.y))):
        blobs[index] = None
    return blobs


def read_geopackage(
    path: str,
    layer_name: str | None,
    fields: Collection[str],
    crs: str,
    progress: Progress = LOG_ONLY,
) -> Survey | None:
    """A point layer's `fields` in bulk, or None if it has to be read feature by feature.

    That is so before GDAL 3.6, and for dates, booleans and multipoints.
    """
    with gdal_failures(lambda cause: FileError(path, f"cannot be read ({cause}). Check the file.")):
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR, allowed_drivers=["GPKG"])
        layer = dataset.GetLayerByName(layer_name) if layer_name else dataset.GetLayer(0)
        if (
            not hasattr(layer, "GetArrowStreamAsNumPy")
            or ogr.GT_Flatten(layer.GetGeomType()) != ogr.wkbPoint
        ):
            return None
        plain = [
            f.GetName() for f in layer.schema if f.GetType() in _PLAIN_TYPES and not f.GetSubType()
        ]
        if not set(fields) <= set(plain):
            return None
        layer.SetIgnoredFields([f.GetName() for f in layer.schema if f.GetName() not in fields])
        total, done = layer.GetFeatureCount(), 0
        require_room_for_points(total, len(fields), path)
        positions: list[np.ndarray] = []
        pieces: dict[str, list[np.ndarray]] = {name: [] for name in fields}
        for batch in layer.GetArrowStreamAsNumPy(["INCLUDE_FID=NO"]):
            position = _positions(batch[layer.GetGeometryColumn()].tolist())
            if position is None:
                return None
            positions.append(position)
            for name, piece in pieces.items():
                piece.append(_column(batch[name]))
            done += position.shape[1]
            progress.update(done / max(total, 1))
    if not done or done != total:
        return None
    x, y, z = np.concatenate(positions, axis=1)
    return Survey(x, y, z, crs, {name: np.concatenate(pieces.pop(name)) for name in list(pieces)})


def _positions(geometries: list[bytes | None]) -> np.ndarray | None:
    present = np.fromiter(map(bool, geometries), bool, len(geometries))
    data = b"".join(filter(None, geometries))
    kind = int.from_bytes(data[1:5], "little")
    extra = {
        1: [],
        _POINT_Z: [("z", "<f8")],
        2001: [("m", "<f8")],
        3001: [("z", "<f8"), ("m", "<f8")],
    }
    layout = np.dtype(_WKB_POINT + extra.get(kind, []))
    if kind not in extra or len(data) != layout.itemsize * present.sum():
        return None
    points = np.frombuffer(data, layout)
    if (points["type"] != kind).any():
        return None
    z = points["z"] if kind in (_POINT_Z, 3001) else np.full(len(points), np.nan)
    positions = np.full((3, len(geometries)), np.nan)
    positions[:, present] = points["x"], points["y"], z
    return positions


def _column(values: np.ndarray) -> np.ndarray:
    """A copy of a batch's column, whose memory GDAL reuses."""
    if values.dtype.kind in "iu" and not np.ma.is_masked(values):
        return np.array(values, dtype=np.int64)
    if values.dtype.kind in "iuf":
        return np.array(np.ma.filled(values.astype(float), np.nan))
    cells = values.tolist()
    texts = {
        cell: cell.decode(errors="replace") if isinstance(cell, bytes) else cell
        for cell in set(cells)
    }
    return np.array(list(map(texts.__getitem__, cells)), dtype=object)
