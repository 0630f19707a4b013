"""Every format of lines, logs, base stations and grids.

The dialogs' choices and the manual's table come from here. Each row imports its module only when
it is called, so that QGIS can list the formats without loading numpy. A script may give a choice by
its number, so a new row goes at the end of its table.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from .entries import Reader, Reading, Writer, Writing

# These read a TextFile into a Survey, or into a RawLog that `locate` makes one.
LINE_FORMATS: dict[str, Reader] = {}
RAW_FORMATS: dict[str, Reader] = {}
BASE_FORMATS: dict[str, Reader] = {}
# These read a GridFile into a Grid.
GRID_READERS: dict[str, Reader] = {}
LINE_WRITERS: dict[str, Writer] = {}
GRID_WRITERS: dict[str, Writer] = {}


def _reads(
    table: dict[str, Reader], name: str, title: str, **traits: bool
) -> Callable[[Callable[[], Reading]], Reader]:
    return lambda load: table.setdefault(name, Reader(title, load, **traits))


def _writes(
    table: dict[str, Writer], name: str, title: str, *suffixes: str, **traits: bool
) -> Callable[[Callable[[], Writing]], Writer]:
    return lambda load: table.setdefault(name, Writer(title, load, suffixes, **traits))


def _plain(read: Callable[[Any], Any]) -> Callable[[Any, Any], Any]:
    """A reader that needs no options."""
    return lambda file, options: read(file)


@_reads(LINE_FORMATS, "gdf2", "ASEG-GDF2", has_named_columns=True)
def _line_gdf2() -> Reading:
    from .archives import gdf2

    return gdf2.recognise, gdf2.read


@_reads(LINE_FORMATS, "mgd77", "MGD77")
def _line_mgd77() -> Reading:
    from .archives import mgd77

    return mgd77.recognise, mgd77.read


@_reads(LINE_FORMATS, "mgd77t", "MGD77T")
def _line_mgd77t() -> Reading:
    from .archives import mgd77

    return mgd77.recognise_tabbed, mgd77.read_tabbed


@_reads(LINE_FORMATS, "maglog-int", "MagLog .INT", is_table=True)
def _line_maglog_int() -> Reading:
    from .loggers import maglog

    return maglog.recognise_int, _plain(maglog.read_int)


@_reads(LINE_FORMATS, "bob", "a BOB export", is_table=True)
def _line_bob() -> Reading:
    from .loggers import seaspy

    return seaspy.recognise_bob, _plain(seaspy.read_bob)


@_reads(LINE_FORMATS, "sealink", "a SeaLINK log", is_table=True)
def _line_sealink() -> Reading:
    from .loggers import seaspy

    return seaspy.recognise_sealink, _plain(seaspy.read_sealink)


@_reads(LINE_FORMATS, "stdlin", "StdLIN", is_amss=True)
def _line_stdlin() -> Reading:
    from .amss import stdlin

    return stdlin.recognise, stdlin.read


@_reads(LINE_FORMATS, "dpam", "DPAM", is_amss=True)
def _line_dpam() -> Reading:
    from .amss import dpam

    return dpam.recognise_dpam, dpam.read_dpam


@_reads(LINE_FORMATS, "hgam", "HGAM", is_amss=True)
def _line_hgam() -> Reading:
    from .amss import dpam

    return dpam.recognise_hgam, dpam.read_hgam


@_reads(LINE_FORMATS, "amdb-gsj", "AMDB-GSJ", is_amss=True)
def _line_amdb_gsj() -> Reading:
    from .amss import amdb

    return amdb.recognise_gsj, amdb.read_gsj


@_reads(LINE_FORMATS, "amdb-nedo", "AMDB-NEDO", is_amss=True)
def _line_amdb_nedo() -> Reading:
    from .amss import amdb

    return amdb.recognise_nedo, amdb.read_nedo


@_reads(LINE_FORMATS, "xyz", "Geosoft XYZ", has_named_columns=True)
def _line_xyz() -> Reading:
    from .tables import table

    return table.recognise_xyz, table.read


@_reads(
    LINE_FORMATS,
    "generic",
    "a generic point file",
    has_named_columns=True,
    is_amss=True,
    is_last_resort=True,
)
def _line_generic() -> Reading:
    from .tables import table

    return table.recognise_generic, table.read


@_reads(LINE_FORMATS, "table", "a delimited table", has_named_columns=True, is_last_resort=True)
def _line_table() -> Reading:
    from .tables import table

    return table.recognise, table.read


@_reads(LINE_FORMATS, "gdb", "a Geosoft database", has_named_columns=True, is_binary=True)
def _line_gdb() -> Reading:
    from .geosoft import database

    return database.recognise, database.read


@_reads(LINE_FORMATS, "netcdf", "netCDF lines", has_named_columns=True, is_binary=True)
def _line_netcdf() -> Reading:
    from .archives import netcdf_lines

    return netcdf_lines.recognise, netcdf_lines.read


@_reads(LINE_FORMATS, "sheet", "an .xlsx or .ods sheet", has_named_columns=True, is_binary=True)
def _line_sheet() -> Reading:
    from .tables import sheets

    return sheets.recognise, sheets.read


@_reads(LINE_FORMATS, "ubc", "UBC observations")
def _line_ubc() -> Reading:
    from .archives import ubc_observations

    return ubc_observations.recognise, ubc_observations.read


@_reads(RAW_FORMATS, "airlogs", "AIRLOGS", is_binary=True)
def _raw_airlogs() -> Reading:
    from .amss import airlogs

    return airlogs.recognise, _plain(airlogs.read)


@_reads(RAW_FORMATS, "ngu-raw", "NGU's raw records", is_binary=True)
def _raw_ngu_raw() -> Reading:
    from .archives import ngu

    return ngu.recognise_raw, ngu.read_raw


@_reads(RAW_FORMATS, "amdaq", "AMDAQ")
def _raw_amdaq() -> Reading:
    from .amss import amdaq

    return amdaq.recognise_amdaq, _plain(amdaq.read_amdaq)


@_reads(RAW_FORMATS, "ambdaq", "AMBDAQ")
def _raw_ambdaq() -> Reading:
    from .amss import amdaq

    return amdaq.recognise_ambdaq, _plain(amdaq.read_ambdaq)


@_reads(RAW_FORMATS, "common-ascii", "Common ASCII")
def _raw_common_ascii() -> Reading:
    from .amss import common_ascii

    return common_ascii.recognise, _plain(common_ascii.read)


@_reads(RAW_FORMATS, "hgam-bird", "HGAM bird data")
def _raw_hgam_bird() -> Reading:
    from .amss import amdaq

    return amdaq.recognise_bird, _plain(amdaq.read_bird)


@_reads(RAW_FORMATS, "g858", "G-858")
def _raw_g858() -> Reading:
    from .loggers import g858

    return g858.recognise, _plain(g858.read)


@_reads(RAW_FORMATS, "gsm19", "GSM-19")
def _raw_gsm19() -> Reading:
    from .loggers import gsm19

    return gsm19.recognise, gsm19.read


@_reads(RAW_FORMATS, "magarrow", "MagArrow", is_table=True)
def _raw_magarrow() -> Reading:
    from .loggers import magarrow

    return magarrow.recognise_magarrow, magarrow.read_magarrow


@_reads(RAW_FORMATS, "magdrone", "MagDrone")
def _raw_magdrone() -> Reading:
    from .loggers import magdrone

    return magdrone.recognise_magdrone, _plain(magdrone.read_magdrone)


RAW_FORMATS.update({name: LINE_FORMATS[name] for name in ("maglog-int", "bob", "sealink")})


@_reads(RAW_FORMATS, "maglog", "MagLog .MAG")
def _raw_maglog() -> Reading:
    from .loggers import maglog

    return maglog.recognise_mag, maglog.read_mag


@_reads(RAW_FORMATS, "seaspy", "SeaSPY from gLog")
def _raw_seaspy() -> Reading:
    from .loggers import seaspy

    return seaspy.recognise_glog, seaspy.read_glog


@_reads(RAW_FORMATS, "ngu-converted", "NGU's converted records")
def _raw_ngu_converted() -> Reading:
    from .archives import ngu

    return ngu.recognise_converted, ngu.read_converted


@_reads(BASE_FORMATS, "formst-raw", "NGU's raw base log")
def _base_formst_raw() -> Reading:
    from .archives import formst

    return formst.recognise_raw, formst.read_raw


@_reads(BASE_FORMATS, "formst-day", "a day file of FORMST")
def _base_formst_day() -> Reading:
    from .archives import formst

    return formst.recognise_day, formst.read_day


@_reads(BASE_FORMATS, "iaga2002", "IAGA-2002")
def _base_iaga2002() -> Reading:
    from .loggers import iaga2002

    return iaga2002.recognise_iaga, _plain(iaga2002.read_iaga)


@_reads(BASE_FORMATS, "gsm19", "GSM-19")
def _base_gsm19() -> Reading:
    from .loggers import gsm19

    return gsm19.recognise, gsm19.read_base


BASE_FORMATS["g858"] = RAW_FORMATS["g858"]


@_reads(BASE_FORMATS, "gsmag", "GSmag")
def _base_gsmag() -> Reading:
    from .amss import gsmag

    return gsmag.recognise_gsmag, _plain(gsmag.read_gsmag)


@_reads(BASE_FORMATS, "table", "a delimited table", is_last_resort=True)
def _base_table() -> Reading:
    from .tables import base_table

    return base_table.recognise_table, base_table.read_table


@_reads(GRID_READERS, "geosoft", "Geosoft grid")
def _grid_geosoft() -> Reading:
    from .geosoft import geosoft_grid

    return geosoft_grid.recognise, geosoft_grid.read


@_reads(GRID_READERS, "standard", "Standard GRID")
def _grid_standard() -> Reading:
    from .amss import grid_import

    return grid_import.recognise, grid_import.read


@_reads(GRID_READERS, "gxf", "GXF")
def _grid_gxf() -> Reading:
    from .geosoft import gxf

    return gxf.recognise, gxf.read


@_reads(GRID_READERS, "raster", "any raster that GDAL reads", is_last_resort=True)
def _grid_raster() -> Reading:
    from .rasters import raster

    return raster.recognise, raster.read


@_reads(GRID_READERS, "lattice", "rows of x, y and value", is_last_resort=True)
def _grid_lattice() -> Reading:
    from .tables import lattice

    return lattice.recognise, lattice.read


@_writes(LINE_WRITERS, "stdlin", "StdLIN", ".lin", ".stdlin")
def _write_stdlin() -> Writing:
    from .amss import stdlin

    return stdlin.write


@_writes(LINE_WRITERS, "csv", "CSV", ".csv", holds_tables=True)
def _write_csv() -> Writing:
    from .tables import csv_export

    return csv_export.write


@_writes(LINE_WRITERS, "xyz", "Geosoft XYZ", ".xyz")
def _write_xyz() -> Writing:
    from .geosoft import xyz_export

    return xyz_export.write


@_writes(LINE_WRITERS, "dpam", "DPAM", ".dpam")
def _write_dpam() -> Writing:
    from .amss import dpam_export

    return dpam_export.write_dpam


@_writes(LINE_WRITERS, "hgam", "HGAM", ".hgam")
def _write_hgam() -> Writing:
    from .amss import dpam_export

    return dpam_export.write_hgam


@_writes(LINE_WRITERS, "common-ascii", "Common ASCII", ".asc", holds_tables=True)
def _write_common_ascii() -> Writing:
    from .amss import common_ascii

    return common_ascii.write


@_writes(LINE_WRITERS, "common-ascii-older", "Older Common ASCII", holds_tables=True)
def _write_common_ascii_older() -> Writing:
    from .amss import common_ascii

    return functools.partial(common_ascii.write, is_older=True)


@_writes(LINE_WRITERS, "mgd77t", "MGD77T", ".m77t", ".h77t", is_set=True)
def _write_mgd77t() -> Writing:
    from .archives import mgd77_export

    return mgd77_export.write_tabbed


@_writes(LINE_WRITERS, "unrefngdc", "unrefngdc's five files", ".050", is_set=True)
def _write_unrefngdc() -> Writing:
    from .archives import daps_export

    return daps_export.write


@_writes(LINE_WRITERS, "ngu-85", "NGU's 85 letters", holds_tables=True)
def _write_ngu_85() -> Writing:
    from .archives import ngu_export

    return ngu_export.write_all_instruments


@_writes(LINE_WRITERS, "ngu-51", "NGU's 51 letters", holds_tables=True)
def _write_ngu_51() -> Writing:
    from .archives import ngu_export

    return ngu_export.write_magnetic


@_writes(LINE_WRITERS, "formst-day", "FORMST's day files", holds_tables=True, is_set=True)
def _write_formst_day() -> Writing:
    from .archives import ngu_export

    return ngu_export.write_days


@_writes(LINE_WRITERS, "mgd77", "MGD77", ".mgd77")
def _write_mgd77() -> Writing:
    from .archives import mgd77_export

    return mgd77_export.write_classic


@_writes(LINE_WRITERS, "dpam-older", "Older DPAM")
def _write_dpam_older() -> Writing:
    from .amss import dpam_export

    return functools.partial(dpam_export.write_dpam, is_older=True)


@_writes(LINE_WRITERS, "hgam-older", "Older HGAM")
def _write_hgam_older() -> Writing:
    from .amss import dpam_export

    return functools.partial(dpam_export.write_hgam, is_older=True)


@_writes(LINE_WRITERS, "stdlin-older", "Older StdLIN")
def _write_stdlin_older() -> Writing:
    from .amss import stdlin

    return functools.partial(stdlin.write, is_older=True)


@_writes(GRID_WRITERS, "standard", "Standard GRID", is_set=True)
def _write_standard() -> Writing:
    from .amss import standard_grid

    return standard_grid.write_standard_grid


@_writes(GRID_WRITERS, "gxf", "GXF", ".gxf")
def _write_gxf() -> Writing:
    from .geosoft import gxf

    return gxf.write_gxf


@_writes(GRID_WRITERS, "geosoft", "Geosoft grid")
def _write_geosoft() -> Writing:
    from .geosoft import geosoft_grid

    return geosoft_grid.write_geosoft_grid
