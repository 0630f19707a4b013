"""The habits of AMSS3, gMagy and NGU's programs, on their manuals' own examples."""

import os
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException, QgsSettings

from magqgis import core
from magqgis.core.maps import colour_scale
from tests.support import ROOT, case, profile, qgis_process, shared


def manual(name):
    return str(case(f"manuals/{name}"))


def column(run, layer, name):
    return np.array([each[name] for each in run.layer(layer).getFeatures()])


def test_an_older_igrf_from_processing_s_options(run, monkeypatch):
    monkeypatch.delenv("MAGQGIS_IGRF_FOLDER", raising=False)
    lines = run("importlines", INPUT=manual("older.dpam"), OUTPUT="memory:")["OUTPUT"]
    with pytest.raises(QgsProcessingException, match="IAGA publishes"):
        run("removeigrf", INPUT=lines, GENERATION=9, OUTPUT="memory:")
    key = "Processing/Configuration/MAGQGIS_IGRF_FOLDER"
    QgsSettings().setValue(key, str(shared("data/igrf/generations")))
    try:
        result = run("removeigrf", INPUT=lines, GENERATION=9, OUTPUT="memory:")["OUTPUT"]
    finally:
        QgsSettings().remove(key)
    assert column(run, result, "anomaly")[0] == pytest.approx(-50.13, abs=0.5)


def test_an_older_igrf_from_the_environment(tmp_path):
    environment = {**os.environ, "MAGQGIS_IGRF_FOLDER": str(shared("data/igrf/generations"))}
    given = {"INPUT": manual("plane.grd"), "OLD_GENERATION": 9, "DATE": "2003-02-17"}
    qgis_process("changereference", True, environment, **given, OUTPUT=tmp_path / "a.tif")
    (grid,) = core.read_raster(tmp_path / "a.tif")
    assert grid.values[0, 0] == pytest.approx(-11, abs=2)  # as at Ootoge, 220 km away


def test_the_recipe_for_filtadasc(run, tmp_path):
    rows = (ROOT / "docs/programs.md").read_text("utf-8").splitlines()
    recipe = dict(
        re.findall(r"`([A-Z_]+)=(.*?)`", next(row for row in rows if "| filtadasc" in row))
    )
    raw = run("importraw", INPUT=[manual("flight.asc")], OUTPUT="memory:")["OUTPUT"]
    smooth = run("filterlines", INPUT=raw, **recipe, WIDTH=5, OUTPUT="memory:")["OUTPUT"]
    run("exportlines", INPUT=smooth, OUTPUT=tmp_path / "smooth.asc")
    before, after = (
        np.array(
            [row.split()[3:12] for row in file.read_text().splitlines() if row[0] != "/"], float
        )
        for file in (case("manuals/flight.asc"), tmp_path / "smooth.asc")
    )
    assert_allclose(after[:, 0], before[:, 0])
    means = [before[row - 2 : row + 3, 1:].mean(axis=0) for row in range(2, 8)]
    assert_allclose(after[2:8, 1:], means, atol=0.00051)


@pytest.mark.parametrize(
    "fields",
    [
        ["a", "b"],
        ["a,b"],
        ["tmi", "anomaly", "tmi_2", "anomaly_2", "a", "A"],
        ["tmi", "difference"],
    ],
)
def test_any_list_of_fields_is_filtered_in_one_run(fields):
    first, second = np.random.default_rng(1).normal(size=(2, 50))
    extras = {"tmi_2": 47_000 + second, "anomaly_2": second, "difference": first - second}
    survey = profile(first, a=first, b=second, **extras)
    survey = survey if "tmi" in fields else survey.with_columns({"tmi": None, "anomaly": None})
    result = core.filter_lines(survey, filter="boxcar", width=3, unit="samples", fields=fields)
    for name in ",".join(fields).split(","):
        expected = np.convolve(survey.numbers(name), np.ones(3) / 3, "valid")
        assert_allclose(result.numbers(name)[1:-1], expected, atol=1e-9)


def test_amss3_s_rule_for_ties(run):
    lines = run("importlines", INPUT=manual("names.lin"), OUTPUT="memory:")["OUTPUT"]
    assert run("crossovers", INPUT=lines, OUTPUT="memory:")["CROSSINGS"] == 9


def test_with_no_name_by_that_rule_the_direction_tells(write):
    text = case("manuals/names.lin").read_text()
    traverses = core.read_lines(write(text[: text.index("&CRS1")]))
    assert set(traverses.columns["kind"]) == {"line"}
    renamed = re.sub("&[CX]", "&T9", text.replace("&T01", "&V01"))
    assert list(core.read_lines(write(renamed)).columns["kind"][[0, -1]]) == ["line", "tie"]


def test_a_profile_s_number_is_no_day(write, log):
    def day(path, date):
        return str(
            np.datetime64(
                int(core.read_base(path, date=date, progress=log.progress).times()[0]), "s"
            )
        )

    assert day(manual("STAS008"), "1985-07-02") == "1985-07-02T12:54:00"
    text = case("manuals/STAS008").read_text()
    assert day(write(text, "STDAG008"), "1985").startswith("1985-01-08")
    with pytest.raises(core.FileError, match="whole date"):
        day(manual("STAS008"), "1985")
    day(write(text, "base008"), "1985-07-02")
    assert "before DATE" in log.warned


def test_gmagy_s_moments(run, write):
    """Against its manual's formula for Z, and a row of its dipoles for the cylinder."""
    points = write("x,y,z\n500003,5160002,4\n", "points.csv")
    field = {"INCLINATION": 61.18, "DECLINATION": -10.29, "CRS": "EPSG:32654"}

    def down(bodies):
        given = {"INPUT": bodies, "POINTS": points, "MOMENT_UNIT": "gMagy", **field}
        result = run("forwardmodel", **given, OUTPUT_POINTS="memory:")["OUTPUT_POINTS"]
        return -column(run, result, "model_up")[0]

    def by_formula(x, y=3, z=4):
        dip, turn = np.radians([61.18, -10.29])
        across = 3 * z * np.cos(dip) * (y * np.sin(turn) + x * np.cos(turn))
        return (
            53.75 * ((2 * z**2 - y**2 - x**2) * np.sin(dip) - across) / (x**2 + y**2 + z**2) ** 2.5
        )

    assert down(manual("dipole.csv")) == pytest.approx(by_formula(2), rel=0.005)
    pipe = case("manuals/dipole.csv").read_text().replace("dipole", "cylinder")
    row = 0.1 * by_formula(np.arange(-500, 500, 0.1)).sum()
    assert down(write(pipe, "pipe.csv")) == pytest.approx(row, rel=0.005)


def test_gmagy_s_wiggle(run):
    lines = run("importlines", INPUT=manual("wiggle.csv"), CRS="EPSG:32654", OUTPUT="memory:")
    given = {"INPUT": lines["OUTPUT"], "MASK_FIELD": "mask", "BASE": 0, "SCALE": 1, "ANGLE": 0}
    with pytest.raises(QgsProcessingException, match="INVERT_MASK"):
        run("wiggles", **given, OUTPUT="memory:")
    (lobe,) = run.layer(
        run("wiggles", **given, INVERT_MASK=True, OUTPUT="memory:")["OUTPUT"]
    ).getFeatures()
    assert (lobe["sign"], lobe.geometry().area()) == ("positive", pytest.approx(14, rel=0.002))


@pytest.mark.parametrize("names", [["ship.MAG", "ship.GPS"], ["ship.MAG"]])
def test_wrong_checksums_can_be_accepted(run, names):
    given = {"INPUT": list(map(manual, names)), "OUTPUT": "memory:"}
    with pytest.raises(QgsProcessingException, match="IGNORE_CHECKSUMS"):
        run("importraw", **given)
    layer = run.layer(run("importraw", **given, IGNORE_CHECKSUMS=True)["OUTPUT"])
    point = next(layer.getFeatures()).geometry().vertexAt(0)
    assert (point.y(), point.x()) == pytest.approx((56.00001, 142.00014), abs=1e-5)
    assert "2 sentences with a wrong checksum" in run.warned


OLDER_HGAM = "&F7        101500.00 101500.10\n" + "".join(
    f" 12340{tenth} 20060301 101500.{tenth}0 82  35.12345  139.54321 1234.5 46500.25   -12.50 "
    "46503.75    -9.25    -3.50\n"
    for tenth in (0, 1)
)
OLDER_STDLIN = "&A-01\n 2107.4070N  8372.5926E   321.5m   -12.5nT\n"


@pytest.mark.parametrize("format", ["dpam", "hgam", "stdlin"])
def test_the_older_edition_is_written_as_it_is_read(write, tmp_path, format):
    texts = {"dpam": case("manuals/older.dpam").read_text(), "hgam": OLDER_HGAM}
    text = texts.get(format, OLDER_STDLIN)
    survey = core.read_lines(write(text))
    core.write_lines(survey, tmp_path / "new", format=format)
    for each in survey, core.read_lines(tmp_path / "new", utc_offset=9):
        core.write_lines(each, tmp_path / "old", format=f"{format}-older")
        ours, theirs = (
            re.findall("(?m)^ .*", own) for own in ((tmp_path / "old").read_text(), text)
        )
        assert ours == theirs
    header = {"dpam": "&220        95250.02 100059.95\n"}.get(format, text.splitlines(True)[0])
    assert header in (tmp_path / "old").read_text()


def test_older_dpam_in_another_zone_or_with_no_altitude(tmp_path):
    survey = profile(np.arange(9.0))
    survey = core.Survey(survey.x, survey.y, np.full(9, np.nan), survey.crs, survey.columns)
    for format in "dpam-older", "stdlin-older":
        core.write_lines(survey, tmp_path / format, format=format, utc_offset=-3.5)
        assert np.isnan(core.read_lines(tmp_path / format).z).all()
    assert_allclose(core.read_lines(tmp_path / "dpam-older").times(), survey.times(), 0, 0.006)


def test_sources_that_are_too_deep_are_warned_of(log):
    survey = core.SyntheticWorld(core.SurveyDesign(size=2000, source_count=20)).survey()
    core.reduce_lines(survey, depth=300, progress=log.progress)
    assert not log.warned
    core.reduce_lines(survey, depth=2500, progress=log.progress)
    assert "2500 m is too deep" in log.warned


def test_the_sources_distance_below_the_target():
    grid = core.read_standard_grid(manual("plane.grd"))  # at 450 m
    for altitude, depth in (650, 300), (350, 600), (1000, 150):  # the last is 1.5 cells
        result = core.reduce_grid(grid, altitude=altitude, depth_below_target=500)
        assert result.figures["source_depth"] == pytest.approx(depth, abs=0.01)


def test_a_colour_interval_grades_the_peaks():
    values = np.append(np.linspace(-20, 20, 1000), 150)
    scale = colour_scale.linear(values, "spectral", 0, 10, 6)
    assert (scale.bounds[0], scale.bounds[-1], np.ptp(np.diff(scale.bounds))) == (-150, 150, 0)
