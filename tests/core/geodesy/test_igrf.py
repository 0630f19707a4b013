import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from magqgis import core
from magqgis.core import FileError, MagqgisError, load_field_model, remove_igrf
from magqgis.core.geodesy.igrf import SHIPPED
from magqgis.core.geodesy.projection import LOCAL_GRID, WGS84
from tests.support import make_survey, profile, shared


def utc(text):
    return np.datetime64(text, "s").astype(float)


def point(longitude, latitude, z, time, tmi=47_000.0):
    columns = {"tmi": np.array([tmi]), "time": np.array([utc(time)])}
    return core.Survey(np.array([longitude]), np.array([latitude]), np.array([z]), WGS84, columns)


def test_against_the_british_geological_survey():
    gdal = pytest.importorskip("osgeo.gdal")
    dataset = gdal.OpenEx(
        str(shared("data/igrf/test_values/igrf14-bgs.nc")), gdal.OF_MULTIDIM_RASTER
    )
    names = ("time", "latitude", "longitude", "bx", "by", "bz")
    days, latitudes, longitudes, *expected = (
        dataset.GetRootGroup().OpenMDArray(name).ReadAsArray() for name in names
    )
    # Their calculator takes a date to mean its noon.
    time, latitude, longitude = np.meshgrid(
        utc("1930-04-20T12") + 86400.0 * days, latitudes, longitudes, indexing="ij"
    )
    field = load_field_model().field(longitude, latitude, 0, time)
    assert np.nanmax(np.abs(field - np.reshape(expected, (3, -1)))) < 0.52


def test_against_the_gradient_of_the_potential():
    model = load_field_model()
    g, h = model.g[-2], model.h[-2]

    def potential(at):
        radius = np.linalg.norm(at)
        azimuth, total = np.arctan2(at[1], at[0]), 0
        for n in range(1, 14):
            for m in range(n + 1):
                norm = (-1) ** m * np.sqrt(
                    (2 - (m == 0)) * special.factorial(n - m) / special.factorial(n + m)
                )
                wave = g[n, m] * np.cos(m * azimuth) + h[n, m] * np.sin(m * azimuth)
                total += (
                    (6371200 / radius) ** (n + 1) * norm * special.lpmv(m, n, at[2] / radius) * wave
                )
        return 6371200 * total

    for longitude, latitude, height in np.random.default_rng(0).uniform(
        [-180, -89, -500], [180, 89, 9000], (5, 3)
    ):
        (sin_x, sin_y), (cos_x, cos_y) = (
            np.sin(np.radians([longitude, latitude])),
            np.cos(np.radians([longitude, latitude])),
        )
        axes = np.array(
            [
                [-sin_x, cos_x, 0],
                [-sin_y * cos_x, -sin_y * sin_x, cos_y],
                [cos_y * cos_x, cos_y * sin_x, sin_y],
            ]
        )
        normal = 6378137 / np.sqrt(1 - 0.00669437999014 * sin_y**2)
        at = (normal + height) * axes[2] - [0, 0, 0.00669437999014 * normal * sin_y]
        expected = [(potential(at - 10 * axis) - potential(at + 10 * axis)) / 20 for axis in axes]
        assert_allclose(
            model.field(longitude, latitude, height, utc("2025")).ravel(), expected, atol=0.001
        )


@pytest.mark.parametrize(
    ("generation", "survey", "expected"),
    [
        (9, point(137.7122326, 35.0885765, 1033.28, "2003-02-17T00:52:50"), 46495.40),
        (10, point(138.4260987, 36.4324162, 2285.58, "2005-10-12T05:26:18"), 46992.30),
    ],
)
def test_the_manuals_rows(generation, survey, expected):
    result = remove_igrf(survey, coefficients=shared(f"data/igrf/generations/IGRF{generation}.SHC"))
    assert result.columns["igrf"][0] == pytest.approx(expected, abs=0.5)
    assert result.columns["anomaly"][0] == 47_000 - result.columns["igrf"][0]


@pytest.mark.parametrize("generation", range(1, 15))
def test_every_generation_loads(generation):
    model = load_field_model(coefficients=shared(f"data/igrf/generations/IGRF{generation}.SHC"))
    place = np.arange(-180, 180, 20.0), np.arange(-85, 90, 10.0), 0, utc("1970")
    # The first three foretold 1970, and the rest looked back on it.
    assert np.abs(model.field(*place) - load_field_model().field(*place)).max() < (
        700 if generation < 3 else 1
    )


@pytest.mark.parametrize(
    ("generation", "file"),
    [
        (13, "generations/IGRF13.SHC"),
        (14, "generations/IGRF14.SHC"),
        (14, "official/igrf14coeffs.txt"),
    ],
)
def test_the_shipped_tables_are_iagas(generation, file):
    shipped, published = (
        load_field_model(generation),
        load_field_model(coefficients=shared(f"data/igrf/{file}")),
    )
    assert_allclose(shipped.epochs, published.epochs)
    apart = np.abs([shipped.g - published.g, shipped.h - published.h])
    # The two copies of generation 13 are rounded apart, by five years' worth in the forecast.
    assert apart[:, :-1].max() < (0.101 if generation == 13 else 1e-9)
    assert apart[:, -1].max() < (0.301 if generation == 13 else 1e-9)


def test_each_point_has_its_own_time_and_the_ends_count():
    times = np.array([utc("1900"), utc("1965-06-01"), utc("2030")])
    survey = make_survey(
        np.zeros(3), np.full(3, 90.0), np.zeros(3), 0, WGS84, time=times, tmi=np.full(3, 5e4)
    )
    result = remove_igrf(survey)
    alone = [
        remove_igrf(survey.take(slice(index, index + 1))).columns["igrf"][0] for index in range(3)
    ]
    assert_allclose(result.columns["igrf"], alone)
    assert np.ptp(alone) > 100
    assert (result.columns["inclination"] > 85).all()


@pytest.mark.parametrize(
    ("time", "generation"), [("1899-12-31", 14), ("2030-01-02", 14), ("2025-06-01", 13)]
)
def test_a_date_outside_the_model(time, generation):
    with pytest.raises(MagqgisError, match=f"{time}.*outside IGRF-{generation}"):
        remove_igrf(point(0, 0, 0, time), generation=generation)


def test_data_with_no_times_or_no_place():
    timed = point(140, 36, 0, "2001-07-02T12")
    expected = remove_igrf(timed).columns["igrf"]
    untimed = timed.with_columns({"time": None})
    with pytest.raises(MagqgisError, match="DATE"):
        remove_igrf(untimed)
    for date in ("2001.5", "2001-07-02 12:00"):
        assert_allclose(remove_igrf(untimed, date=date).columns["igrf"], expected)
    local = core.Survey(timed.x * 0, timed.y * 0, timed.z, LOCAL_GRID, timed.columns)
    with pytest.raises(MagqgisError, match="LONGITUDE"):
        remove_igrf(local)
    assert_allclose(remove_igrf(local, longitude=140, latitude=36).columns["igrf"], expected)


def test_earlier_values_are_kept_and_the_direction_reaches_the_grid():
    survey = profile(np.arange(50.0))
    result = remove_igrf(survey)
    assert_allclose(result.columns["anomaly_old"], survey.columns["anomaly"])
    metadata = core.grid_lines(result).metadata
    assert (round(metadata.inclination), round(metadata.declination)) == (50, -8)


def test_bad_coefficient_files(write):
    rows = (SHIPPED / "IGRF14.shc").read_text().splitlines()
    for content in (
        rows[:-3],
        rows[:-27],
        [*rows[:20], rows[20][:50], *rows[21:]],
        ["lon,lat,mag", *["1,2,3"] * 9],
    ):
        with pytest.raises(FileError, match=r"survey\.txt"):
            load_field_model(coefficients=write("\n".join(content)))


@pytest.mark.parametrize("generation", range(1, 15))
def test_a_generation_is_found_in_the_folder(generation, monkeypatch):
    folder = shared("data/igrf/generations")
    monkeypatch.setenv("MAGQGIS_IGRF_FOLDER", str(folder))
    model = load_field_model(generation)
    assert model.name == f"IGRF-{generation}"
    assert_allclose(model.g, load_field_model(None, folder / f"IGRF{generation}.SHC").g, atol=0.31)


def test_a_generation_that_is_not_found(monkeypatch, tmp_path):
    monkeypatch.delenv("MAGQGIS_IGRF_FOLDER", raising=False)
    with pytest.raises(MagqgisError, match=r"no folder.*IAGA.*https.*MAGQGIS_IGRF_FOLDER.*COEFF"):
        load_field_model(9)
    monkeypatch.setenv("MAGQGIS_IGRF_FOLDER", str(tmp_path))
    (tmp_path / "IGRF12.SHC").write_text("# 11th Generation International\n")
    with pytest.raises(MagqgisError, match=r"has no IGRF1\.SHC or igrf1coeffs\.txt"):
        load_field_model(1)
    with pytest.raises(FileError, match="this is IGRF-11, not IGRF-12"):
        load_field_model(12)


@pytest.mark.parametrize("gap", ["\t", " "])
def test_a_table_that_leaves_its_zeros_blank(gap, monkeypatch, tmp_path):
    """As IAGA's tables of generations 9 and 10 do."""
    newest, rows = load_field_model(), [["g/h", "n", "m", "1990.0", "1995.0", "2000.0", "SV"]]
    first = list(newest.epochs).index(1990)
    for degree, order in zip(*np.tril_indices(14)):
        for letter, part in [("g", newest.g), ("h", newest.h)][: int(degree > 0) + int(order > 0)]:
            values = [str(each) for each in part[first : first + 3, degree, order]]
            values[:2] = ["", ""] if degree > 10 else values[:2]
            rows.append([letter, str(degree), str(order), *values, "1.0" * int(degree <= 8)])
    (tmp_path / "igrf09coeffs.txt").write_text("\n".join(map(gap.join, rows)))
    monkeypatch.setenv("MAGQGIS_IGRF_FOLDER", str(tmp_path))
    model = load_field_model(9)
    assert_allclose([model.g[:3], model.h[:3]], [each[first:][:3] for each in (newest.g, newest.h)])
    assert_allclose(model.g[3, 8:10, 0] - model.g[2, 8:10, 0], [5, 0])


def test_one_date_for_the_whole_survey_and_the_components():
    late = point(140, 36, 0, "2020-01-01")
    fixed = remove_igrf(late, fixed_date="2001.5", components=True)
    assert_allclose(
        fixed.numbers("igrf"), remove_igrf(point(140, 36, 0, "2001-07-02T12")).numbers("igrf")
    )
    assert fixed.times() == late.times()
    assert "IGRF-14 on 2001.5" in fixed.history[-1]
    east, north, up = load_field_model().field(140, 36, 0, utc("2001-07-02T12"))
    found = [fixed.numbers(f"igrf_{way}") for way in ("north", "east", "down", "horizontal")]
    assert_allclose(found, [north, east, -up, np.hypot(north, east)])
    assert remove_igrf(fixed).numbers("igrf_down") != fixed.numbers("igrf_down")
    with pytest.raises(MagqgisError, match="FIXED_DATE"):
        remove_igrf(late, fixed_date="soon")


@pytest.mark.parametrize("degrees", [0, 0.05, 0.5, 20])
@pytest.mark.parametrize("middle", [(140.5, -22), (180, 60), (0, 79.9)])
def test_many_close_points_get_the_field_that_each_gets_alone(middle, degrees):
    low = [middle[0] - degrees / 2, middle[1] - degrees / 2, 0, utc("2019-11-01")]
    high = [middle[0] + degrees / 2, middle[1] + degrees / 2, 3000, utc("2020-03-01")]
    points = np.random.default_rng(0).uniform(low, high, (30_000, 4)).T
    points[0] = (points[0] + 180) % 360 - 180
    model = load_field_model()
    assert_allclose(model.field(*points)[:, :500], model.field(*points[:, :500]), 0, 1e-4)
