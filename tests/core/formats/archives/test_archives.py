import re
import subprocess
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from magqgis.core import FileError, MagqgisError, read_lines, write_lines
from tests.support import case, need_program, profile, shared

GMT_NAMES = {
    "mtf1": "tmi",
    "mag": "anomaly",
    "twt": "travel_time",
    "depth": "water_depth",
    "gobs": "gravity",
    "faa": "free_air",
}
TYPE_3 = (
    "3|CRUISE01|-0950|85|0301|0130500|-3512345|+13954321|1|012345|009259|59|1|465432|999999|-01234|"
    "1|+9999|+00012|9797654|-00321|+0123|00004567|9|5|9|9"
).replace("|", "")


def gmt(folder, *arguments):
    need_program("gmt")
    command = ["gmt", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def assert_gmt_agrees(survey, name, folder):
    command = ["mgd77list", name, "-Fatime,lon,lat," + ",".join(GMT_NAMES)]
    options = ["--FORMAT_CLOCK_OUT=hh:mm:ss.xxx", "--FORMAT_FLOAT_OUT=%.12g", "--FORMAT_GEO_OUT=D"]
    listing = gmt(folder, *command, *options)
    stamps, *cells = zip(*map(str.split, listing.splitlines()))
    time = np.array(stamps, "datetime64[ms]").astype(float) / 1000
    x, y, *columns = np.array(cells, float)
    assert_allclose([survey.columns["time"], survey.x, survey.y], [time, x, y], rtol=0, atol=2e-3)
    for own, theirs in zip(GMT_NAMES.values(), columns):
        ours = survey.columns.get(own, np.nan * x)
        if name.endswith(".m77t"):  # GMT reads some of its empty cells as 0
            ours, theirs = np.nan_to_num([ours, theirs])
        assert_allclose(ours, theirs, rtol=0, atol=1e-6)


def test_mgd77_type_5_is_as_gmt_reads_it(write, tmp_path):
    path = write(shared("data/mgd77/01010221.mgd77").read_bytes(), "01010221.mgd77")
    survey = read_lines(path)
    assert (len(survey), np.isfinite(survey.columns["tmi"]).sum(), survey.skipped_rows) == (
        10_178,
        4296,
        0,
    )
    assert_gmt_agrees(survey, "01010221", tmp_path)


def test_blank_padded_records_with_no_header():
    survey = read_lines(shared("data/mgd77/NBP0209.snipped.a77"))
    assert (len(survey), survey.x[0], survey.y[0]) == pytest.approx((17, 172.71507, -43.6079))
    assert [survey.columns[name][3] for name in ("water_depth", "gravity", "eotvos")] == [
        31.7,
        980504.4,
        58.7,
    ]


def test_type_3_with_a_zone_of_half_hours_and_a_shifted_record(write, log):
    rows = [TYPE_3, TYPE_3[:50] + TYPE_3[51:], TYPE_3.replace("465432", "46x432"), TYPE_3, TYPE_3]
    survey = read_lines(write("\n".join(rows)), progress=log.progress)
    assert str(np.datetime64(int(survey.columns["time"][0]), "s")) == "1985-02-28T16:00:30"
    expected = {
        "tmi": 46543.2,
        "anomaly": -123.4,
        "eotvos": -32.1,
        "free_air": 12.3,
        "point_id": "00004567",
        "magnetic_quality": 5,
    }
    assert {name: survey.columns[name][0] for name in expected} == expected
    assert (len(survey), survey.z[0], "tmi_2" in survey.columns) == (3, -12, False)
    assert all(f"row {row} is" in log.warned for row in (2, 3))


def test_mgd77t_applies_its_zones_and_is_written_back(tmp_path):
    source = shared("data/mgd77/rc2107.m77t")
    survey = read_lines(source)
    assert (len(survey), survey.skipped_rows) == (9421, 0)
    assert np.isfinite(survey.columns["tmi"]).sum() == 6815
    assert str(np.datetime64(int(survey.columns["time"][0]), "s")) == "1978-04-08T13:15:00"
    write_lines(survey, tmp_path / "out.m77t")
    assert (tmp_path / "out.m77t").read_text().splitlines() == source.read_text().splitlines()


def test_gmt_reads_our_mgd77t_with_its_header(tmp_path):
    survey = read_lines(shared("data/mgd77/01010221.mgd77"))
    write_lines(survey, tmp_path / "data.m77t")
    rows = (tmp_path / "data.m77t").read_text().split("\n", 1)[1]
    (tmp_path / "joined.m77t").write_text((tmp_path / "data.h77t").read_text() + rows)
    assert_gmt_agrees(survey, "joined.m77t", tmp_path)
    header = gmt(tmp_path, "mgd77info", "joined.m77t", "-Mf")
    assert re.search(r"Survey_Identifier\s+: RC2308", header)
    assert re.search(r"Ten_Degree_Identifier\s+: 7115,7215,9999", header)


def test_our_header_of_mgd77t_is_that_of_the_archive(tmp_path):
    write_lines(read_lines(shared("data/mgd77/rc2107.m77t")), tmp_path / "a.h77t")
    ours, theirs = (
        dict(zip(*(row.split("\t") for row in file.read_text().splitlines())))
        for file in (tmp_path / "a.h77t", shared("data/mgd77/rc2107.h77t"))
    )
    assert list(ours)[: len(theirs)] == list(theirs)
    for name in [
        "SURVEY_ID",
        "FORMAT_77",
        "PARAMS_CO",
        "DATE_DEP",
        "DATE_ARR",
        "IDS_10_NUM",
        "IDS_10DEG",
    ]:
        assert ours[name] == theirs[name]
    # The archive's LON_RIGHT leaves out some of its own first records.
    for name in "LAT_TOP", "LAT_BOTTOM", "LON_LEFT":
        assert float(ours[name]) == pytest.approx(float(theirs[name]), abs=0.011)
    assert len(read_lines(tmp_path / "a.m77t")) == 9421


def test_classic_mgd77_is_written_as_the_archive_has_it(tmp_path):
    original = shared("data/mgd77/01010221.mgd77")
    write_lines(read_lines(original), tmp_path / "a.mgd77")
    ours, theirs = (each.read_text().splitlines() for each in (tmp_path / "a.mgd77", original))
    assert ours[24:] == theirs[24:]
    assert [ours[index] for index in (9, 10, 15, 16)] == [
        theirs[index] for index in (9, 10, 15, 16)
    ]
    assert {len(row) for row in ours[:24]} == {80}


def test_gmt_reads_our_classic_mgd77(tmp_path):
    survey = read_lines(shared("data/mgd77/rc2107.m77t"))
    write_lines(survey, tmp_path / "RC2107.mgd77")
    assert_gmt_agrees(survey, "RC2107", tmp_path)
    assert re.search(r"Survey_Arrival_Month\s+: 05", gmt(tmp_path, "mgd77info", "RC2107", "-Mf"))


def test_what_classic_mgd77_cannot_hold_is_said(tmp_path, log):
    survey = profile(np.zeros(50), rate=50, line=np.full(50, "Line-10010", object))
    survey = survey.with_columns({"utc_offset": np.full(50, 5.5)})
    write_lines(survey, tmp_path / "a.mgd77", progress=log.progress)
    assert "share a time" in log.warned
    assert '"Line-10010" is written as "10010"' in log.warned
    back = read_lines(tmp_path / "a.mgd77")
    assert_allclose(back.times(), survey.times(), rtol=0, atol=0.031)
    assert_allclose(back.z, 100)
    with pytest.raises(MagqgisError, match="`anomaly` is 12000"):
        write_lines(profile(np.full(5, 12_000.0)), tmp_path / "b.mgd77")
    assert not (tmp_path / "b.mgd77").exists()


def test_unrefngdc_s_five_files(write, tmp_path):
    survey = read_lines(write("\n".join([TYPE_3, TYPE_3.replace("465432", "999999")])))
    write_lines(survey, tmp_path / "cruise.050")
    rows = {each.suffix: each.read_text().splitlines() for each in tmp_path.glob("cruise.*")}
    assert all(row.startswith("19850591600300 ") for each in rows.values() for row in each)
    assert {suffix: each[0][15:] for suffix, each in rows.items()} == {
        ".050": "-35.12345  139.54321",
        ".320": " 1.2345           925.9",
        ".160": "  -32.1 979765.4    12.3",
        ".220": "46543.2 46666.6  -123.4",
        ".400": "    4567",
    }
    assert rows[".220"][1][15:] == "-123.4".rjust(23)
    write_lines(read_lines(case("manuals/cruise.mgd77")), tmp_path / "case.050")
    assert (tmp_path / "case.050").read_text() == "19791812358300  37.12345 -122.54321\n"


DEFINITIONS = """DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN 1 ST=RECD,RT=;LINE:I5
DEFN 2 ST=RECD,RT=;EASTING:F9.2:UNIT=m;NORTHING:F10.2:UNIT=m
DEFN 3 ST=RECD,RT=;TMI:F9.3:NULL=-9999.999,UNIT=nT
DEFN 4 ST=RECD,RT=;GATE:3E9.2:NULL=-9.99E+09
DEFN 5 ST=RECD,RT=;GPS_ALT:I4:UNIT=ft,NULL=-999;END DEFN
"""
RECORDS = [
    "10010540024.196201024.0058267.879-1.50E+01-2.50E-01-9.99E+091000",
    "10010540024.256201028.50-9999.999 1.00E+00 2.00E+00 3.00E+00-999",
    "10010540024.31620133.0058263.500 1.00E+00 2.00E+00 3.00E+001000",
    "10020540024.316201033.0058263.500 1.00E+00 2.00E+00 3.00E+00 500",
]


def test_gdf2_with_touching_columns_arrays_and_nulls(write, tmp_path, log):
    files = [
        write(DEFINITIONS, "a.b.dfn"),
        write("\n".join(["COMM a remark", *RECORDS]), "a.b.dat"),
    ]
    with zipfile.ZipFile(tmp_path / "pair.zip", "w") as archive:
        for file in files:
            archive.write(file, file.name)
    for path in [*files, tmp_path / "pair.zip"]:
        survey = read_lines(path, crs="EPSG:28355", progress=log.progress)
        assert (survey.line_names(), survey.y.tolist()) == (
            ["10010", "10020"],
            [6201024, 6201028.5, 6201033],
        )
        assert_array_equal(survey.columns["tmi"], [58267.879, np.nan, 58263.5])
        assert_array_equal(
            [survey.columns[f"GATE_{n}"][0] for n in (1, 2, 3)], [-15, -0.25, np.nan]
        )
        assert_allclose(survey.z, [304.8, np.nan, 152.4])
    assert "row 4 is not as long" in log.warned
    with pytest.raises(FileError, match="set CRS"):
        read_lines(files[1])


def test_gdf2_whose_cells_are_only_parted_by_spaces(write):
    write(DEFINITIONS, "a.dfn")
    survey = read_lines(
        write("7 540024.1 6201024 58267.8 1 2 3 100\n" * 3, "a.dat"), crs="EPSG:28355"
    )
    assert (survey.y[0], survey.columns["GATE_3"][0]) == (6201024, 3)


def test_the_gdf2_standard_s_example():
    path = shared("data/aseg_gdf2/Example_AeroMag_MuppetTown_2009.dat")
    survey = read_lines(path)
    table = np.array([row.split() for row in path.read_text().splitlines()[:-1]], float).T
    assert (survey.line_names(), survey.skipped_rows) == (["10010"], 1)
    own = [
        survey.y,
        survey.x,
        survey.z,
        *(survey.columns[name] for name in ("tmi", "anomaly", "DEM")),
    ]
    assert_array_equal(own, table[[7, 8, 15, 10, 13, 16]])
    assert_array_equal(read_lines(path, value_column="maguncmp").columns["tmi"], table[9])


def test_mgd77t_s_nines_are_null_and_a_cut_row_is_skipped(write):
    row = "RC\t0\t19780408\t090{}\t-53.3\t-70.8\t1\t\t0.245\t{}\t24\t1\t\t{}\n"
    cells = (180, 45123.4), (99999.9, 99999.9), (180, 45), (180, 45124.4)
    survey = read_lines(write("".join(row.format(n, *each) for n, each in enumerate(cells))))
    assert survey.columns["tmi"] == pytest.approx([45123.4, np.nan, 45124.4], nan_ok=True)
    assert (np.isnan(survey.columns["water_depth"][1]), survey.skipped_rows) == (True, 1)
