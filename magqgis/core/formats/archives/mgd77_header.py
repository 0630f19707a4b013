"""The header of a cruise, as MGD77's 24 rows and as MGD77T's file, from what the data show."""

from __future__ import annotations

import datetime

import numpy as np

from ...geodesy import projection
from ...history import last_step, reference_of
from ...survey import Survey
from ...times import format_time

_NAMES = """
    SURVEY_ID FORMAT_77 CENTER_ID PARAMS_CO DATE_CREAT INST_SRC COUNTRY PLATFORM PLAT_TYPCO PLAT_TYP
    CHIEF PROJECT FUNDING DATE_DEP PORT_DEP DATE_ARR PORT_ARR NAV_INSTR POS_INFO BATH_INSTR BATH_ADD
    MAG_INSTR MAG_ADD GRAV_INSTR GRAV_ADD SEIS_INSTR SEIS_FRMTS LAT_TOP LAT_BOTTOM LON_LEFT
    LON_RIGHT BATH_DRATE BATH_SRATE SOUND_VEL VDATUM_CO BATH_INTRP MAG_DRATE MAG_SRATE MAG_TOWDST
    MAG_SNSDEP MAG_SNSSEP M_REFFL_CO MAG_REFFLD MAG_RF_MTH GRAV_DRATE GRAV_SRATE G_FORMU_CO
    GRAV_FORMU G_RFSYS_CO GRAV_RFSYS GRAV_CORR G_ST_DEP_G G_ST_DEP G_ST_ARR_G G_ST_ARR IDS_10_NUM
    IDS_10DEG ADD_DOC
"""
# The format's own description of a record of type 5.
_RECORD = (
    "A(I1,A8,I3,I4,3I2,F5.3,F8.5,F9.5,I1,F6.4,F6.1,I2,I1,3F6.1,I1,F5.1,F6.0,F7.1,",
    "F6.1,F5.1,A5,A6,I1)",
)
# Bathymetry, magnetics and gravity. The code 5 says that the file holds one, and 0 says nothing.
_PARAMETERS = (("travel_time", "water_depth"), ("tmi", "anomaly"), ("gravity", "free_air"))
_OTHER_REFERENCE = "88"  # the code of a reference field that is given by its name
_LAST_SQUARE, _SQUARES_IN_A_ROW = "9999", 15


def _facts(survey: Survey, survey_id: str, datum: str) -> dict[str, str]:
    """By MGD77T's names. The survey has its degrees as the columns x and y."""
    x, y, times = survey.numbers("x"), survey.numbers("y"), survey.times()
    around = projection.unwrap_longitudes(x)
    west, east = projection.wrap_longitudes(np.array([around.min(), around.max()]))
    held = (
        "5" if any(survey.known(name) is not None for name in own) else "0" for own in _PARAMETERS
    )
    first, last = (format_time(each)[:10].replace("-", "") for each in (times.min(), times.max()))
    # The quadrant, then the tens of latitude and of longitude.
    quadrant = np.where(x < 0, np.where(y < 0, 5, 7), np.where(y < 0, 3, 1))
    squares = np.unique(1000 * quadrant + 100 * (np.abs(y) // 10) + np.abs(x) // 10)
    facts = {
        "SURVEY_ID": survey_id,
        "PARAMS_CO": "".join(held) + "00",
        "DATE_CREAT": datetime.date.today().strftime("%Y%m%d"),
        "DATE_DEP": first,
        "DATE_ARR": last,
        "POS_INFO": datum,
        "LAT_TOP": f"{y.max():.5f}",
        "LAT_BOTTOM": f"{y.min():.5f}",
        "LON_LEFT": f"{west:.5f}",
        "LON_RIGHT": f"{east:.5f}",
        "IDS_10_NUM": str(len(squares)),
        "IDS_10DEG": ",".join([*(f"{each:.0f}" for each in squares), _LAST_SQUARE]),
    }
    step = last_step(survey.history, "removeigrf")
    if step and step.outcome:
        facts.update(M_REFFL_CO=_OTHER_REFERENCE, MAG_REFFLD=reference_of(step)[0])
    return facts


def tabbed(survey: Survey, survey_id: str, datum: str) -> str:
    """The text of an .h77t file."""
    facts, names = {**_facts(survey, survey_id, datum), "FORMAT_77": "MGD77T"}, _NAMES.split()
    return "\t".join(names) + "\n" + "\t".join(facts.get(name, "") for name in names) + "\n"


def classic(survey: Survey, survey_id: str, datum: str) -> str:
    """24 rows of 80 columns."""
    facts = _facts(survey, survey_id, datum)
    sides = ("LAT_TOP", np.ceil), ("LAT_BOTTOM", np.floor), ("LON_LEFT", np.floor)
    top, bottom, left = (int(whole(float(facts[name]))) for name, whole in sides)
    right = int(np.ceil(float(facts["LON_RIGHT"])))
    listed = facts["IDS_10DEG"].split(",")[:-1][: 2 * _SQUARES_IN_A_ROW - 1]
    squares = [f"{each:>4}," for each in [*listed, _LAST_SQUARE, *"0" * 2 * _SQUARES_IN_A_ROW]]
    rows = {
        1: f"4{survey_id:<8}MGD77{'':12}{facts['PARAMS_CO']}{facts['DATE_CREAT']}",
        4: f"{facts['DATE_DEP']:<40}{facts['DATE_ARR']}",
        5: f"{'':40}{datum}",
        10: _RECORD[0],
        11: f"{_RECORD[1]:<40}{top:+03d}{bottom:+03d}{left:+04d}{right:+04d}",
        13: f"{'':17}{facts.get('M_REFFL_CO', ''):2}{facts.get('MAG_REFFLD', ''):.12}",
        16: f"{len(listed):2d} {''.join(squares[:_SQUARES_IN_A_ROW])}",
        17: "".join(squares[_SQUARES_IN_A_ROW : 2 * _SQUARES_IN_A_ROW]),
    }
    text = "".join(f"{rows.get(number, ''):<78.78}{number:02d}\n" for number in range(1, 25))
    return text.encode("ascii", "replace").decode()
