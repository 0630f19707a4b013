"""Whole surveys in one call."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.interpolate import RegularGridInterpolator

from benchmarks import geology
from magqgis import core
from magqgis.core import MagqgisError, process_survey
from magqgis.core.choices import SURVEY_STEPS
from magqgis.core.geodesy.projection import transform
from tests.support import START, case, make_survey, nodes, rms, shared

WORLD = core.SyntheticWorld(core.SurveyDesign(size=4000))


def applied(result):
    return [step.name for step in result.steps if step.is_applied]


def step(result, name):
    (found,) = (each for each in result.steps if each.name == name)
    return found


@functools.cache
def logs():
    return core.fly(WORLD)


@functools.cache
def processed():
    return process_survey(logs().flight, base=logs().base, calibration=logs().calibration)


def test_raw_logs_give_the_true_field():
    result = processed()
    assert applied(result)[:6] == [
        *("despike", "compensate", "diurnal", "removeigrf", "cutlines", "lag")
    ]
    grid = result.grid
    known = np.isfinite(grid.values)
    true = WORLD.anomaly(*nodes(grid), grid.altitude)[known]
    assert np.std(grid.values[known] - true) < 0.04 * true.std()
    assert result.survey.figures["lag"] == result.survey.numbers("lag")[0] != 0


def test_a_second_run_repeats_no_step_and_warns_of_the_unused_base(log):
    first = processed()
    second = process_survey(first.survey, base=logs().base, progress=log.progress)
    assert applied(second) == ["gridlines"]
    assert step(second, "diurnal").reason == "It was done before."
    assert "BASE is not used" in log.warned
    assert_array_equal(second.survey.numbers("anomaly"), first.survey.numbers("anomaly"))


def test_steps_are_switched_on_and_off():
    survey = core.read_lines(case("surveys/no-lag.csv"), crs="EPSG:32632")
    assert applied(process_survey(survey)) == ["removeigrf", "gridlines"]
    forced = process_survey(survey, steps={"lag": True, "removeigrf": False})
    assert applied(forced) == ["lag", "gridlines"]
    assert process_survey(survey, lag=0.3).survey.figures["lag"] == 0.3
    with pytest.raises(MagqgisError, match="BASE"):
        process_survey(survey, steps={"diurnal": True})
    with pytest.raises(MagqgisError, match="microlevel"):
        process_survey(survey, steps={"micro": True})


def test_single_stations_are_corrected_and_gridded():
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 150))
    times, day = START + 120.0 * np.arange(150), START + np.arange(0, 18_000, 60.0)
    tmi = 47_000 + x / 10 + 30 * np.sin((times - START) / 3000)
    survey = make_survey(x + 5e5, y + 4e6, tmi, 0, tmi=tmi, time=times)
    base = core.Survey.table({"time": day, "tmi": 47_000 + 30 * np.sin((day - START) / 3000)})
    result = process_survey(survey.with_columns({"anomaly": None}), base=base)
    assert applied(result) == ["diurnal", "removeigrf", "gridlines"]
    assert np.std(result.survey.numbers("tmi") - x / 10) < 0.01


def test_a_base_that_ends_early_loses_no_point(log):
    base = logs().base
    early = base.take(base.times() < np.quantile(logs().flight.times(), 0.9))
    result = process_survey(logs().flight, base=early, progress=log.progress)
    assert np.isfinite(result.survey.numbers("anomaly")).all()
    assert "got the nearest values" in log.warned


def test_coarse_readings_are_not_despiked():
    survey = WORLD.survey()
    survey = survey.take(
        slice(
            None, None, int(150 / abs(survey.x[1] - survey.x[0] + 1j * (survey.y[1] - survey.y[0])))
        )
    )
    assert "pass for a spike" in step(process_survey(survey), "despike").reason


def test_the_report_keeps_a_name_as_text(tmp_path):
    result = processed()
    name = "<b>it's & co.gpkg"
    named = replace(result, survey=replace(result.survey, name=name), source=name)
    core.write_survey_page(named, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert page.count("<img") == len(applied(result))
    assert "±" in page
    assert page.rindex("magqgis:composemap") > page.rindex("<img")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "base", "wanted"),
    [
        ("lines/WI_Magnetics.csv", None, []),
        ("ground/atacama/mag_09_12_19", "ground/atacama/MagBaseDic2019.stn", ["diurnal"]),
        (
            "ground/cerritos/cerritos_datos_estaciones.csv",
            "ground/cerritos/cerritos_estaciones_base.csv",
            ["diurnal", "removeigrf"],
        ),
        ("instruments/g858/Block1.stn", None, ["lag"]),
        # This base is of another day.
        ("instruments/gsm19/20.txt", "instruments/gsm19/21.txt", ["removeigrf"]),
    ],
)
def test_real_surveys_need_only_their_files(files, base, wanted):
    result = process_survey(shared(f"data/{files}"), base=base and shared(f"data/{base}"))
    assert set(wanted) <= set(applied(result))
    values = result.survey.numbers(result.survey.value_field())
    grid = result.grid
    x, y = transform(result.survey.x, result.survey.y, result.survey.crs, grid.crs)
    gridded = RegularGridInterpolator(
        (grid.mesh.northings, grid.mesh.eastings), grid.values, bounds_error=False
    )((y, x))
    assert np.nanmedian(abs(gridded - values)) < 0.3 * np.nanstd(values)
    if not wanted:
        assert not any(
            rms(each.after.numbers("value") - each.before.numbers("value")) > 1
            for each in result.steps
            if each.after
        )


@pytest.mark.parametrize(
    ("world", "method"), [(geology.dykes, "trend"), (lambda seed: lambda x, y: 0 * x, "spline")]
)
def test_the_method_is_chosen_by_withheld_lines_and_the_report_compares(tmp_path, world, method):
    survey = geology.flown(world(0))
    result = process_survey(survey, steps=dict.fromkeys(SURVEY_STEPS, False))
    assert_array_equal(result.grid.values, core.grid_lines(survey, method=method).values)
    assert ("METHOD=trend" in "".join(result.commands())) == (method == "trend")
    core.write_survey_page(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for each in "spline", "trend":
        own = core.grid_lines_in_full(survey, method=each, withhold=True).figures["withheld_rms"]
        assert step(result, "gridlines").figures[f"{each}_withheld_rms"] == pytest.approx(own)
        assert f">{own:.3g}<" in page


def test_a_given_method_is_not_compared():
    survey = geology.flown(geology.dykes(0, 3000), 3000)
    result = process_survey(survey, grid_method="spline", steps=dict.fromkeys(SURVEY_STEPS, False))
    assert_array_equal(result.grid.values, core.grid_lines(survey).values)
    assert not step(result, "gridlines").figures
