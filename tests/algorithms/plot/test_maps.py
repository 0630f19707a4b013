import re

import numpy as np
import pytest
from matplotlib.image import imread
from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsProcessingException,
    QgsProject,
    QgsWkbTypes,
)

from magqgis import core
from magqgis.core.choices import MAP_STYLES
from tests.support import UTM54, case, qgis_process, shared

SMALL = {"PAPER": "a4", "DPI": 50}


@pytest.fixture
def grid(tmp_path):
    """10 km square, high in the north-east and low in the south-west."""
    east, north = np.meshgrid(*[np.linspace(-1, 1, 101)] * 2)
    values = 100 * (east + north) + 20 * np.sin(9 * east) * np.sin(7 * north)
    mesh, about = core.Mesh(5e5, 4e6, 100, 100, 101, 101), core.GridMetadata("anomaly", "nT")
    core.write_geotiff(core.Grid(values, mesh, UTM54, None, about), tmp_path / "grid.tif")
    return tmp_path / "grid.tif"


@pytest.fixture
def reopen():
    project = QgsProject()

    def reopen(path):
        assert project.read(str(path))
        return project.layoutManager().layoutByName("Map sheet")

    yield reopen
    project.clear()


def texts(layout):
    return [item.currentText() for item in layout.items() if isinstance(item, QgsLayoutItemLabel)]


def map_pixels(picture, layout):
    box, per_millimetre = layout.itemById("Map").sceneBoundingRect(), SMALL["DPI"] / 25.4
    left, top, right, bottom = (round(each * per_millimetre) for each in box.getCoords())
    return imread(picture)[top + 4 : bottom - 4, left + 4 : right - 4, :3]


@pytest.mark.parametrize("style", MAP_STYLES)
def test_each_style_draws_what_it_says(run, grid, tmp_path, reopen, style):
    files = {"OUTPUT": tmp_path / "map.png", "OUTPUT_PROJECT": tmp_path / "map.qgz"}
    run("composemap", INPUT=grid, STYLE=style, GRATICULE=False, **SMALL, **files)
    layout = reopen(files["OUTPUT_PROJECT"])
    pixels = map_pixels(files["OUTPUT"], layout)
    warmth = pixels[..., 0] - pixels[..., 2]
    if "colour" in style or style == "change":
        assert warmth[:60, -60:].mean() > 0.05 > -0.05 > warmth[-60:, :60].mean()
    else:
        assert np.abs(warmth).max() < 0.02 < pixels.std()
    names = {layer.name() for layer in layout.project().mapLayers().values()}
    assert ("Contours" in names) == ("contours" in style or style == "change")
    assert ("Shaded relief" in names) == ("shaded" in style)
    assert ("nT" in texts(layout)) == (style not in ("shaded", "contours", "shaded contours"))


def test_the_project_can_be_moved_and_gives_the_same_sheet(run, grid, tmp_path, reopen):
    folder = tmp_path / "Río & 地図"
    note = run("syntheticsurvey", SIZE=2000, LONGITUDE=141.05, LATITUDE=36.2, OUTPUT="memory:")
    results = run(
        "composemap",
        INPUT=grid,
        SCALE=100_000,
        LINES=note["OUTPUT"],
        WIGGLES=True,
        LAYERS=[note["OUTPUT"]],
        CONTROL_POINTS=note["OUTPUT"],
        OUTPUT=folder / "map.png",
        OUTPUT_PROJECT=folder / "map.qgz",
        **SMALL,
    )
    moved = folder.rename(tmp_path / "moved")
    grid.unlink()
    layout = reopen(moved / "map.qgz")
    assert [layer.isValid() for layer in layout.project().mapLayers().values()] == [True] * 6
    assert layout.itemById("Map").scale() == pytest.approx(results["SCALE_USED"], rel=1e-3)
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=50).save(str(tmp_path / "again.png"))
    assert np.abs(imread(tmp_path / "again.png") - imread(moved / "map.png")).mean() < 0.002


def test_users_text_stays_text(run, grid, tmp_path, reopen):
    words = {"TITLE": "[% 6 * 7 %] <b>x</b>", "SUBTITLE": "$CURRENT_DATE", "LABEL": "a [%[%1%]%]"}
    files = {"OUTPUT": tmp_path / "map.svg", "OUTPUT_PROJECT": tmp_path / "map.qgs"}
    run("composemap", INPUT=grid, **words, **SMALL, **files)
    assert set(words.values()) <= set(texts(reopen(files["OUTPUT_PROJECT"])))
    assert "<svg" in files["OUTPUT"].read_text()[:400]


def test_a_scale_too_large_is_refused_with_one_that_fits(run, grid, tmp_path):
    files = {"OUTPUT": tmp_path / "map.pdf", "OUTPUT_PROJECT": tmp_path / "map.qgz"}
    with pytest.raises(QgsProcessingException, match="doesn't fit A4") as caught:
        run("composemap", INPUT=grid, SCALE=10_000, **SMALL, **files)
    assert list(tmp_path.iterdir()) == [grid]
    scale = re.search(r"SCALE to (\d+)", str(caught.value))[1]
    run("composemap", INPUT=grid, SCALE=scale, ORIENTATION="landscape", **SMALL, **files)
    assert re.search(rb"MediaBox \[0 0 84[12]\S* 59[56]", files["OUTPUT"].read_bytes())


def test_tracks_and_coasts_with_no_grid(run, lines, tmp_path, reopen):
    files = {"OUTPUT": tmp_path / "map.png", "OUTPUT_PROJECT": tmp_path / "map.qgz"}
    run("composemap", LINES=lines, **SMALL, **files)
    layout = reopen(files["OUTPUT_PROJECT"])
    rows = map_pixels(files["OUTPUT"], layout).mean(axis=(1, 2))
    assert "Survey lines" in texts(layout)
    assert rows.min() < 0.9 < np.median(rows)
    run("composemap", EXTENT="134,137,33,36 [EPSG:4326]", GRATICULE=False, **SMALL, **files)
    assert map_pixels(files["OUTPUT"], reopen(files["OUTPUT_PROJECT"])).min() < 0.6
    with pytest.raises(QgsProcessingException, match="nothing to draw"):
        run("composemap", **files)


def kobe(run, tmp_path, reopen, **places):
    """The box of each part and of each row of text, in cm up from the map's lower left corner."""
    files = {
        key: case(f"manuals/kobe.{end}") for key, end in (("INPUT", "grd"), ("CAPTION", "cap"))
    }
    outputs = {"OUTPUT": tmp_path / "kobe.png", "OUTPUT_PROJECT": tmp_path / "kobe.qgz"}
    run("composemap", **files, PAPER="a2", SCALE=200_000, DPI=30, **places, **outputs)
    layout = reopen(outputs["OUTPUT_PROJECT"])
    frame = layout.itemById("Map")
    corner = frame.mapRectToScene(frame.rect()).bottomLeft()
    boxes = {"corner": (corner.x() / 10, 42 - corner.y() / 10)}
    for item in filter(lambda each: isinstance(each, QgsLayoutItem), layout.items()):
        name = item.currentText() if isinstance(item, QgsLayoutItemLabel) else item.id()
        left, top, right, bottom = item.mapRectToScene(item.rect()).translated(-corner).getCoords()
        boxes[name or type(item).__name__] = np.array([left, -bottom, right, -top]) / 10
    return boxes


def test_the_colour_bar_avoids_the_captions(run, tmp_path, reopen):
    boxes = kobe(run, tmp_path, reopen)
    assert boxes["Colour bar"][0] > boxes["Average Line Spacing: 300m"][2]
    assert not run.warned


def test_the_parts_go_where_the_user_puts_them(run, tmp_path, reopen):
    places = {"LEGEND_POSITION": "46 3", "SCALE_BAR_POSITION": "12,3", "TITLE_POSITION": "2, 28"}
    boxes = kobe(
        run, tmp_path, reopen, **places, MAP_POSITION="5,3", TITLE="Kobe", LEGEND_UNIT="gamma"
    )
    assert boxes["corner"] == pytest.approx((5, 3), abs=0.05)
    assert boxes["Map"] == pytest.approx([0, 0, 30, 25], abs=0.1)
    for name, corner in {
        "Colour bar": (46, 3),
        "Kobe": (2, 28),
    }.items():
        assert boxes[name][:2] == pytest.approx(corner, abs=0.3)
    left, bottom, _, top = boxes["QgsLayoutItemScaleBar"]  # with its numbers, and blank space
    assert (left, (bottom + top) / 2) == pytest.approx((12, 3.2), abs=0.3)
    assert "gamma" in boxes
    assert not run.warned


def test_a_part_that_is_covered_or_unwanted(run, tmp_path, reopen):
    boxes = kobe(run, tmp_path, reopen, LEGEND_POSITION="30,3", SCALE_BAR_POSITION="None")
    assert "QgsLayoutItemScaleBar" not in boxes
    assert "meets the legend. Set LEGEND_POSITION" in run.warned
    with pytest.raises(QgsProcessingException, match=r"TITLE_POSITION is \"top\"\. Give cm"):
        kobe(run, tmp_path, reopen, TITLE_POSITION="top")


def test_the_manual_s_kobe_example(run, write, tmp_path, reopen):
    manual = shared("specs/amss3-2018.txt").read_text(encoding="utf-8")
    objects, captions = manual.split("[Overlay-Object Descriptor data (example)]")[1].split("```")[
        1:4:2
    ]
    overlay = write(objects, "kobe.obj")
    results = run(
        "importoverlay", INPUT=overlay, OUTPUT=tmp_path / "a.gpkg", OUTPUT_POINTS="memory:"
    )
    points, lines = run.layer(results["OUTPUT_POINTS"]), run.layer(results["OUTPUT"])
    assert [each["text"] for each in points.getFeatures()][1::2] == ["KOBE ", "OSAKA ", " KYOTO"]
    assert (lines.crs().authid(), QgsWkbTypes.hasZ(lines.wkbType())) == ("EPSG:32653", True)
    assert next(lines.getFeatures()).geometry().constGet().nCoordinates() == 34
    sheet = qgis_process(
        "composemap",
        EXTENT="505000,580000,3825000,3885000 [EPSG:32653]",
        OVERLAY=overlay,
        CAPTION=write(captions, "kobe.cap"),
        PAPER="a2",
        SCALE=200_000,
        DPI=50,
        OUTPUT=tmp_path / "kobe.png",
        OUTPUT_PROJECT=tmp_path / "kobe.qgz",
    )
    layout = reopen(sheet["OUTPUT_PROJECT"])
    assert {"IGRF Residuals", "Flown in December, 1995"} <= set(texts(layout))
    assert len(layout.project().mapLayersByName("Overlay points")[0]) == 6
