import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from magqgis.core import FileError, Progress
from magqgis.core.jobs.conversion import plan_job
from magqgis.core.jobs.programs import PROGRAMS
from tests.core.jobs import sample_jobs
from tests.core.jobs.sample_jobs import job
from tests.support import shared

EVERY = (*sample_jobs.LINES, *sample_jobs.GRIDS, *sample_jobs.CHAINS, *sample_jobs.LOGS)


@pytest.fixture
def plan(write, log):
    def plan(text, **options):
        return plan_job(
            write(text, "job.cntl"), {"gtrf": "changereference"}, log.progress, **options
        )

    return plan


def settings(stage, algorithm):
    return next(call.settings for call in stage.calls if call.algorithm == algorithm)


def test_the_samples_have_every_program():
    assert {step.split()[0] for step in EVERY} == set(PROGRAMS)


def test_the_manual_s_sample_as_it_is_printed(plan, log, tmp_path):
    manual = shared("specs/amss3-2018.txt").read_text("utf-8")
    text = manual.split('mechanism ("sample.cntl")')[1].split("```")[1]
    # The scan has run data rows together with the comments before them.
    text = text.replace("#" + " " * 41 + "shitara", " shitara").replace("sample.cntl:", "job.cntl:")
    despike, cut, first, second = plan(text)
    assert settings(despike, "exportlines")["OUTPUT"] == str(tmp_path / "shitara.ampd")
    assert "parm.data" in cut.problem
    for plot in first, second:
        assert settings(plot, "importlines")["INPUT"].call is despike.calls[-1]
        assert settings(plot, "plotlines")["OUTPUT"] == str(tmp_path / "pchkmagd.pdf")
    assert second.calls[-1].after == [first.calls[-1]]
    assert f"doesn't exist here, so {tmp_path} stands for it" in log.noted


@pytest.mark.parametrize(
    "command",
    [
        "despike answers:b",
        "/opt/bin/despike answers:b > out.log",
        "despike < plain",
        "time nice despike plain | tee a.log",
        "despike answers:",
    ],
)
def test_answers_in_another_file(plan, write, tmp_path, command):
    (tmp_path / "sub").mkdir()
    rows = "sub\n\n# remark\nin.amp ;# input\nout.amp\n"
    write(f":a\n.\n\nx\ny\n:b\n{rows}:\n{rows}", "answers")
    write(rows, "plain")
    (stage,) = plan(f":go {command}\n")
    assert settings(stage, "exportlines")["OUTPUT"] == str(tmp_path / "sub/out.amp")


def test_a_tag_to_start_at(plan):
    text = job(*["despike | a | b"] * 3)
    assert [stage.tag for stage in plan(text, tag="s2")] == ["s2", "s3"]
    assert [stage.tag for stage in plan(text, tag=":s2", one_step=True)] == ["s2"]
    with pytest.raises(FileError, match="Its tags are: s1, s2, s3, end"):
        plan(text, tag="s9")
    with pytest.raises(FileError, match="no row has a command"):
        plan("1 2 3\n")


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("despike | a", 'row 5 is "", but the output file needs a file'),
        ("adjlv | a | ten | Area | b", 'row 5 is "ten", but the constant needs a number'),
        ("sel | a | Area | 3840 530 100 5 5 | b", 'row 7 is "b", but the grid\'s location needs'),
        ("sel | a | Area | 3840 530 100 100 5 5 7 | b", "needs a row of its own"),
        ("txproj | a | 63 | b", "needs a known number"),
        ("cmeq | a | model | 3 | b", "no converted step prepares model"),
        ("emeq | a | b | 300 | 3 | c | d", "would write nothing"),
        ("xldam | none.inf | a | 2020 | 14 | 1", "none.inf"),
        ("gtrf | a | 2003", "Use changereference instead"),
        ("despike | a | b $(touch c)", None),
    ],
)
def test_a_step_that_cannot_be_converted_leaves_the_rest(plan, log, step, cause):
    first, second = plan(job(step, "despike | in | out").replace(":s2", "\n:s2"))
    assert bool(first.calls) == (cause is None)
    assert (cause or "") in first.problem
    assert (f"row 1, :s1 {step.split()[0]}" in log.warned) == bool(cause)
    assert (len(second.calls), second.problem) == (3, "")


@pytest.mark.parametrize("command", ["despike | sort", "despike && rm x", "`despike`", "rm -r ."])
def test_what_needs_a_shell_is_not_converted(plan, command):
    (stage,) = plan(f":a {command}\n.\n\nin\nout\n")
    assert not stage.calls
    assert "never run" in stage.problem


def test_steps_that_wait_for_a_shell_command_are_switched_off(plan, write, log):
    write("", "old.amp")
    text = job(
        "cat a.amp b.amp > all.amp",
        "despike | all.amp | clean.amp",
        "pchkres | clean.amp | clean.ps",
        "cp new.amp old.amp",
        "despike | old.amp | made.amp",
        "sed -i 1d made.amp",
        "pchkres | made.amp | made.ps",
        "despike | missing.amp | old.amp",
    )
    stages = plan(text)
    assert [(bool(each.calls), bool(each.problem)) for each in stages] == [
        *[(False, True), (True, True), (True, True), (False, True)],
        *[(True, False), (False, True), (True, True), (True, False)],
    ]
    assert stages[-1].calls[-1].after == [stages[4].calls[0]]
    assert "missing.amp doesn't exist" in log.warned
    assert "replaces 1 file" in log.warned


def test_the_older_edition_s_prompts(plan, write):
    write("=a.asc a.pnav\n220 095250 100100\n", "a.inf")
    log, post, bird, grid = plan(
        job(
            "alog2asc | a.B00 | a.asc",
            "xldpn | a.inf | a.amp | 2003.1 | 13 | 2",
            "xldhg | a.inf | 0 | a.gsm | a.hgam | 2005.8 | 13 | 2.5 | 1",
            "ggrids | 1 | a.amp | 1 | 2 | 0.5 | Area | 53 | 3840 530 100 100 5 5 | a.grd",
        )
    )
    formats = [settings(each, "exportlines")["FORMAT"] for each in (log, post, bird)]
    assert formats == ["common-ascii-older", "dpam-older", "hgam-older"]
    assert settings(post, "cutlines")["POSITIONS_CLOCK"] == "utc"
    assert settings(bird, "cutlines")["REAL_TIME"] is True
    assert settings(grid, "gridlines")["CRS"] == "EPSG:3094"


def test_the_edition_is_that_of_the_whole_job(plan, log):
    grid = "ggrid | 1 | a.amp | 1 | 0.5 | Area | 53 | 3840 530 100 100 5 5 | a.grd"
    for other, crs in ("pchkmag | a | b", "EPSG:32653"), ("alog2asc | a | b", "EPSG:3094"):
        assert settings(plan(job(grid, other))[0], "gridlines")["CRS"] == crs
        assert ("Tokyo datum" in log.warned) == (crs == "EPSG:3094")


def test_rows_that_are_left_over(plan, log):
    (stage,) = plan(job("despike | a | b | # a remark"))
    assert len(stage.calls) == 3
    assert 'no prompt takes row 6, "# a remark"' in log.warned


def test_answers_that_the_job_saves_are_not_read_from_an_old_file(plan, write):
    write(".\n\na\n999\n\nb\n", "answers")
    _, stage = plan(job("cat - > answers | a | 1 | | b") + ":add adjlv answers\n")
    assert settings(stage, "gridmath")["CONSTANT"] == 1


def test_a_file_that_an_unconverted_program_writes_again(plan):
    *_, last = plan(job("altx | a | | w.grd", "gtrf | a | 2003 | w.grd", "altx | w.grd | | b"))
    assert "may change w.grd" in last.problem


def test_two_folders_of_another_computer_don_t_become_one(plan, tmp_path):
    text = ":a altx\n/elsewhere/raw\n\np.grd\n\n/elsewhere/out/p.grd\n"
    assert "Make the folders raw and out" in plan(text)[0].problem
    (tmp_path / "out").mkdir()
    assert settings(plan(text)[0], "exportgrid")["OUTPUT"] == str(tmp_path / "out/p.grd")


def test_locations_in_the_south_and_in_minutes(plan):
    south, _, degrees = plan(
        job(
            "gtopo | A | 54 | -3840 530 100 200 5 6 | a.grd",
            "gtopo | A | 199 | 35 0 138 0 | 0 0 25 25 9 9 | b.grd",
            "sel | b.grd | B | 3 6 | 600 600 | 2 2 | c.grd",
        )
    )
    own = settings(south, "importgrid")
    assert (own["CRS"], own["CORNER_NORTHING"], own["CELL_SIZE"]) == ("EPSG:32754", 6_160_000, 200)
    own = settings(degrees, "regrid")
    assert [own[name] for name in ("CORNER_NORTHING", "CORNER_EASTING", "CELL_SIZE")] == (
        pytest.approx([35.05, 138.1, 0.01])
    )


def test_a_chain_folds_into_one_call(plan):
    stages = plan(job(*sample_jobs.CHAINS))
    calls = [call for stage in stages for call in stage.calls if "ITERATIONS" in call.settings]
    assert [(call.algorithm, call.settings["ITERATIONS"]) for call in calls] == [
        *[("reducegrid", 50), ("reducegrid", 105), ("reducelines", 105), ("reducelines", 60)],
        *[("levellines", 200)] * 3,
        *[("anomalychange", 100), ("reducelines", 100)],
    ]
    assert [each.tag for each in stages[0].folded] == ["s1", "s2", "s3"]


@given(st.sampled_from(EVERY), st.data())
def test_a_damaged_step_is_converted_or_explained(tmp_path_factory, step, data):
    rows = job(step).splitlines()
    junk = st.sampled_from(["", "-1", "0", "1e99", "nan", "~", "/", "..", ".", "a\0b", "y", "1 2"])
    rows[data.draw(st.integers(1, len(rows) - 2))] = data.draw(junk | st.text(max_size=5))
    path = tmp_path_factory.mktemp("job") / "job.cntl"
    path.write_bytes("\n".join(rows).encode(errors="replace"))
    with contextlib.suppress(FileError):
        stages = plan_job(path, {}, Progress(warn=len))
        assert all(stage.calls or stage.problem for stage in stages)
    assert list(path.parent.iterdir()) == [path]
