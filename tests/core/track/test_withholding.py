import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from magqgis.core.track.withholding import KEPT, alternate_lines
from tests.support import make_survey


def lines(count=9, shift=0j):
    """To and fro, 100 m apart."""
    along, number = np.meshgrid(np.arange(0, 2000.0, 10), np.arange(count))
    along[1::2] = along[1::2, ::-1].copy()
    return (along + 100j * number + shift).ravel(), number.ravel()


def folds(places, **columns):
    survey = make_survey(places.real, places.imag, places.real, **columns)
    return alternate_lines(survey, np.arange(len(survey)), (survey.x, survey.y), 100)


def by_line(found, number):
    """Each line's fold, in which nearly all of its points must be."""
    counts = np.array([np.bincount(found[number == each] + 1, minlength=3) for each in set(number)])
    assert (counts.max(axis=1) > 0.9 * counts.sum(axis=1)).all()
    return (counts.argmax(axis=1) - 1).tolist()


def alternates(own):
    return own[0] == own[-1] == KEPT and {*own[1:-1:2], *(1 - a for a in own[2:-1:2])} in ({0}, {1})


@given(st.floats(0, 360), st.permutations(range(9)))
def test_lines_alternate_across_the_survey_whatever_their_names_and_order(heading, order):
    places, number = lines()
    rows = np.argsort(np.array(order)[number], kind="stable")
    found = folds(
        places[rows] * np.exp(1j * np.radians(heading)), line=np.array(order)[number][rows]
    )
    assert alternates(by_line(found.of_points, number[rows]))
    assert found.lines == 7


def test_a_track_with_no_names_is_cut_at_its_turns():
    places, number = lines()
    assert alternates(by_line(folds(places).of_points, number))


def test_blocks_that_lie_end_to_end_each_alternate():
    (first, number), (second, _) = lines(), lines(shift=2100 + 50j)
    found = folds(np.r_[first, second], line=np.r_[number, number + 9]).of_points
    assert all(alternates(by_line(each, number)) for each in np.split(found, 2))


def test_a_line_flown_again_is_withheld_with_the_first_and_a_tie_never():
    places, number = lines()
    again, tie = places[number == 4] + 8j, 1000 + 1j * np.arange(0, 800.0, 10)
    number = np.r_[number, np.full(len(again), 9), np.full(len(tie), 10)]
    *own, repeat, across = by_line(folds(np.r_[places, again, tie], line=number).of_points, number)
    assert alternates(own)
    assert (repeat, across) == (own[4], KEPT)


@pytest.mark.parametrize("count", [1, 2])
def test_with_no_inner_line_the_points_are_halved(count):
    places, number = lines(count)
    found = folds(places, line=number)
    assert (found.lines, found.of_points.mean()) == (0, 0.5)
