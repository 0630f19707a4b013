import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from magqgis.core import MagqgisError, read_lines, read_standard_grid, write_lines
from magqgis.core.geodesy.projection import TOKYO, WGS84
from tests.core.test_amss_lines import dpam_row
from tests.support import UTM54, make_survey


def numbers(limit):
    return st.floats(-limit, limit).map(lambda value: round(value, 7))


def points(names):
    return st.lists(
        st.tuples(names, numbers(180), numbers(90), numbers(900), numbers(900)),
        min_size=1,
        max_size=12,
    )


def as_survey(rows):
    names, *columns = zip(*rows)
    x, y, z, values = np.array(columns)
    return make_survey(x, y, values, z, WGS84, line=np.array(names, dtype=object))


@given(points(st.text("abcXYZ0189-_.#&=", min_size=1, max_size=12)))
def test_stdlin_round_trip(tmp_path, rows):
    survey = as_survey(rows)
    write_lines(survey, tmp_path / "out.lin")
    back = read_lines(tmp_path / "out.lin")
    assert_allclose([(back.x - survey.x + 1) % 360 - 1, back.y - survey.y], 0, atol=1e-7)
    assert_allclose(
        [back.z, back.columns["anomaly"]], [survey.z, survey.columns["anomaly"]], atol=0.00501
    )
    assert_array_equal(back.columns["line"], survey.columns["line"])
    data = [row for row in (tmp_path / "out.lin").read_text().splitlines() if row[0] == " "]
    assert {len(row) for row in data} == {47}


@given(
    points(
        st.text("aé測 ,;\"'=+-@#/01", min_size=1, max_size=8).filter(
            lambda text: text == text.strip()
        )
    )
)
def test_csv_round_trip_is_exact(tmp_path, rows):
    survey = as_survey(rows)
    survey.columns["time"] = 1.6e9 + np.arange(len(rows)) / 3
    write_lines(survey, tmp_path / "out.csv")
    back = read_lines(tmp_path / "out.csv")
    assert_array_equal([back.x, back.y, back.z], [survey.x, survey.y, survey.z])
    for name, values in survey.columns.items():
        assert_array_equal(back.columns[name], values)


def test_csv_holds_no_formula(tmp_path):
    survey = as_survey([("=cmd|x", 1, 2, 3, -4.0), ("-5", 1, 2, 3, -4.0)])
    survey.columns["@name"] = np.array([1, 2])
    write_lines(survey, tmp_path / "out.csv")
    header, first, second = (tmp_path / "out.csv").read_text().splitlines()
    assert (header[-7:], first[-15:], second[-10:]) == (",'@name", ",-4.0,'=cmd|x,1", ",-4.0,-5,2")


def test_projected_csv_reads_back_either_way(tmp_path):
    survey = make_survey(np.array([500_000.0, 500_010]), np.zeros(2), np.ones(2))
    write_lines(survey, tmp_path / "out.csv")
    assert read_lines(tmp_path / "out.csv").x[0] == pytest.approx(141)
    assert_array_equal(read_lines(tmp_path / "out.csv", crs=UTM54).x, survey.x)


def test_stdlin_reports_what_it_cannot_hold(tmp_path, log):
    survey = as_survey([("1", 139, 35, np.nan, 1), ("1", 139, 35, 5, np.nan), ("1", 139, 35, 5, 2)])
    write_lines(survey, tmp_path / "out.lin", progress=log.progress)
    assert "Left out 1 point" in log.warned
    assert_array_equal(read_lines(tmp_path / "out.lin").z, [np.nan, 5])


def test_stdlin_on_the_tokyo_datum(tmp_path):
    write_lines(as_survey([("1", 139.75, 35.65, 5, 1)]), tmp_path / "out.lin", crs=TOKYO)
    back = read_lines(tmp_path / "out.lin")
    assert_allclose(
        [(back.x[0] - 139.75) * 3600, (back.y[0] - 35.65) * 3600], [11.6, -11.65], atol=0.2
    )


def test_a_failed_export_keeps_the_old_file(tmp_path, write):
    path = write("precious", "out.lin")
    with pytest.raises(MagqgisError, match="longitudes"):
        write_lines(as_survey([("1", 139, 35, 5, 1)]), path, crs=UTM54)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


SAMPLES = [
    "Title\nline,date,time,lon,lat,alt,mag,note\n"
    + '1,2021-01-20,10:00:01,139.5,35.5,100,4.5,"a"\n' * 4,
    "/ lon lat mag time\n//Date 2021/01/20\nLine 1\n139.5 35.5 * 61482\nTie 2\n139.5 35.6 1.5 "
    "61483\n",
    "&A\n" + " 2079.02000N 8116.27000E 277.87m -45.15nT\n" * 3,
    "&A  20190304 101530.00 102000.00\n" + f"{dpam_row(2018)}\n" * 3,
    "##  Test     1981.50 4500.ft\n# A12          2\n" + "  123456 2079.02010116.270   -45.1\n" * 2,
    "##  NEDO  kyushu\n#     K101     1\n77 360 1950.000 9020.000 46510.5 -12.5 46520.0 -130.5 "
    "25 100\n",
    "# c\nTest          54       0       0       0       0\n0 500000 10 10 2 2 99999. 0.\n1 "
    "2\n3 4\n" * 2,
]
edits = st.tuples(
    st.integers(0, 2000),
    st.integers(0, 12),
    st.one_of(st.binary(max_size=3), st.text('0199 ,;.:-*"\n\t#&/e', max_size=6).map(str.encode)),
)


def damaged(content, changes):
    content = content.encode() if isinstance(content, str) else content
    for place, length, new in changes:
        place %= len(content) + 1
        content = content[:place] + new + content[place + length :]
    return content


@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
@given(st.lists(edits, min_size=1, max_size=4))
def test_damage_gives_data_or_the_products_own_error(write, sample, changes):
    content = damaged(sample, changes)
    with contextlib.suppress(MagqgisError):
        survey = read_lines(write(content))
        assert np.isfinite([survey.x, survey.y]).all()
    with contextlib.suppress(MagqgisError):
        assert read_standard_grid(write(content)).values.size
