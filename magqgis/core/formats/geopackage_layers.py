"""Lists and changes the layers of a GeoPackage that exists."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from osgeo import gdal

from ..errors import FileError
from ..files import FilePath, whole_file, write_error
from ..progress import Progress
from .gdal_calls import gdal_failures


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
