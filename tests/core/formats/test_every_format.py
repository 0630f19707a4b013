"""Every format reads alike however it was saved, and meets damage with data or its own error."""

import contextlib
import gzip
import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from magqgis.core import MagqgisError
from tests.core.formats.format_samples import SAMPLES, digest

TEXTS = [name for name, sample in SAMPLES.items() if isinstance(sample.content, str)]
SPELLINGS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip("\n"),
    "end-of-file mark": lambda text: text + "\x1a",
    "blank rows around": lambda text: f"\n\n{text}\n\n",
    "blank rows between": lambda text: text.replace("\n", "\n\n"),
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "upper case": str.upper,
    "lower case": str.lower,
    "title": lambda text: f"Survey of the north area\n{text}",
    "packed": lambda text: gzip.compress(text.encode()),
}
# Instruments' records, whose letters are codes or count in a checksum.
CODED = {
    "amdaq",
    "ambdaq",
    "g858",
    "hgam-bird",
    "seaspy",
    "seaspy fixes",
    "maglog fixes",
    "ngu-raw",
    "formst-raw",
}
# In these, a row of free text has a meaning or is a mistake.
UNTITLED = {"ubc", "standard grid", "overlay", "captions", "line table", "coefficients"}
EDITS = st.tuples(
    st.one_of(st.integers(0, 300), st.integers(0, 5000)),
    st.sampled_from([0, 0, 1, 1, 2, 5, 12, 10_000]),
    st.one_of(
        st.binary(max_size=3),
        st.text('0199 ,;.:-*"\n\t#&/e=$', max_size=6).map(str.encode),
        st.sampled_from([b"nan", b"inf", b"1e999", b"9" * 25, b"-1", b"0"]),
    ),
)


def comparable(result):
    """Without letter case, and without the counts of rows, which a title changes."""
    return re.sub(r"'(skipped_rows|row)': \d+", "", str(digest(result))).lower()


@pytest.mark.parametrize("name", TEXTS)
def test_however_it_was_saved(tmp_path, name):
    sample = SAMPLES[name]
    expected = comparable(sample.read_as(sample.content, tmp_path))
    for spelling, respell in SPELLINGS.items():
        if name in CODED and spelling.endswith("case"):
            # It may be refused, or its rows reported as skipped.
            with contextlib.suppress(MagqgisError):
                found = sample.read_as(respell(sample.content), tmp_path)
                assert comparable(found) == expected or found.skipped_rows, spelling
        elif name not in UNTITLED or spelling != "title":
            assert comparable(sample.read_as(respell(sample.content), tmp_path)) == expected, (
                spelling
            )


@pytest.mark.parametrize("name", sorted(UNTITLED - {"captions"}))
def test_a_title_where_the_format_has_none_is_refused(tmp_path, name):
    with pytest.raises(MagqgisError, match=r"a\.(txt|grd)"):
        SAMPLES[name].read_as(SPELLINGS["title"](SAMPLES[name].content), tmp_path)


@pytest.mark.parametrize("name", SAMPLES)
@given(st.lists(EDITS, min_size=1, max_size=4))
@example([(14, 0, b"\t"), (258, 0, b"\n0,")])  # leaves HGAM with decimals that are no numbers
def test_damage_gives_data_or_the_products_own_error(tmp_path, name, edits):
    sample = SAMPLES[name]
    content = sample.content.encode() if name in TEXTS else sample.content
    for place, length, new in edits:
        place %= len(content) + 1
        content = content[:place] + new + content[place + length :]
    with contextlib.suppress(MagqgisError):
        result = sample.read_as(content, tmp_path)
        assert "inf" not in re.findall("[a-z]+", str(digest(getattr(result, "x", None))))


@pytest.mark.parametrize("name", ["table", "table base", "mgd77t", "bob", "magarrow", "sealink"])
@pytest.mark.parametrize(("separator", "mark"), [(";", ","), (",", "."), ("\t", ".")])
def test_a_table_that_a_spreadsheet_saved(tmp_path, name, separator, mark):
    sample = SAMPLES[name]
    text = re.sub("[,\t]", "|", sample.content).replace(".", mark).replace("|", separator)
    found, expected = (sample.read_as(each, tmp_path) for each in (text, sample.content))
    assert comparable(found) == comparable(expected)


def test_a_clocks_point_does_not_make_a_comma_mark_thousands(tmp_path):
    rows = (
        "time;lon;lat;anomaly;tmi\n" + "2021-01-20T10:00:00.5;139.25;35,25;481,500;48 100,500\n" * 3
    )
    survey = SAMPLES["table"].read_as(rows, tmp_path)
    assert (survey.columns["anomaly"][0], survey.columns["tmi"][0]) == (481.5, 48_100.5)
    with pytest.raises(MagqgisError, match="DECIMAL_MARK"):
        SAMPLES["table"].read_as(rows.replace(";", "\t"), tmp_path)
