"""syntheticsurvey"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ...core.survey_design import SurveyDesign
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job

_LOGS = {
    "OUTPUT_RAW": ("write_amdaq", "flight"),
    "OUTPUT_CALIBRATION": ("write_amdaq", "calibration"),
    "OUTPUT_BASE": ("write_gsmag", "base"),
    "OUTPUT_LINE_TABLE": ("write_line_table", "flight"),
}


class SyntheticSurvey(Algorithm):
    """Makes a draped survey with ties over buried dipoles, to try the other algorithms on.

    Lines run east-west and ties north-south, over hills, in the local UTM zone. The field
    anomaly_true is the anomaly without noise, so that a result can be checked. The same seed gives
    the same survey.

    It can also write the survey as it would be logged: an AMDAQ flight log with turns, spikes, the
    diurnal variation, the aircraft's field and a lag; a calibration flight; a base station's GSmag
    file; and a line table. Their clocks are on local time, whose zone the log gives.
    """

    title = "Synthetic survey"
    replaces = ("rand",)
    keywords = ("demo", "example", "test", "random")

    def inputs(self) -> list[build.Parameter]:
        usual = SurveyDesign()
        return [
            build.integer(
                "SEED",
                "Seed",
                "Chooses the hills, the sources and the noise.",
                usual.seed,
                minValue=0,
            ),
            build.number(
                "SIZE", "Size (m)", "The side of the square survey.", usual.size, minValue=0
            ),
            build.number(
                "LINE_SPACING",
                "Line spacing (m)",
                "The sources lie 1.25 to 6.25 times as deep.",
                usual.line_spacing,
                minValue=0,
            ),
            build.number(
                "TIE_SPACING",
                "Tie spacing (m)",
                "There is at least one tie.",
                usual.tie_spacing,
                minValue=0,
            ),
            build.number(
                "POINT_SPACING",
                "Point spacing (m)",
                "Along a line.",
                usual.point_spacing,
                minValue=0,
            ),
            build.number(
                "CLEARANCE",
                "Height above ground (m)",
                "The sensor wanders 10% about it.",
                usual.clearance,
                minValue=0,
            ),
            build.number(
                "RELIEF",
                "Relief (m)",
                "From the lowest ground to the highest.",
                usual.relief,
                minValue=0,
            ),
            build.number(
                "NOISE",
                "Noise (nT)",
                "The standard deviation of white noise.",
                usual.noise,
                minValue=0,
            ),
            *build.advanced(
                build.integer(
                    "SOURCE_COUNT",
                    "Number of sources",
                    "Dipoles along the field.",
                    usual.source_count,
                    minValue=1,
                ),
                build.number(
                    "INCLINATION",
                    "Inclination (degrees)",
                    "Positive down.",
                    usual.inclination,
                    minValue=-90,
                    maxValue=90,
                ),
                build.number(
                    "DECLINATION",
                    "Declination (degrees)",
                    "East of true north.",
                    usual.declination,
                    minValue=-360,
                    maxValue=360,
                ),
                build.number(
                    "LONGITUDE",
                    "Longitude (degrees)",
                    "Of the centre, east positive.",
                    usual.longitude,
                    minValue=-360,
                    maxValue=360,
                ),
                build.number(
                    "LATITUDE",
                    "Latitude (degrees)",
                    "Of the centre, north positive.",
                    usual.latitude,
                    minValue=-89,
                    maxValue=89,
                ),
                build.integer(
                    "SPIKES", "Spikes in the raw log", "Of 20 to 300 nT.", usual.spikes, minValue=0
                ),
                build.number(
                    "DIURNAL",
                    "Diurnal variation (nT)",
                    "About its amplitude, in the raw logs.",
                    usual.diurnal,
                    minValue=0,
                ),
                build.number(
                    "AIRCRAFT",
                    "Aircraft's field (nT)",
                    "The size of each permanent component, in the raw logs.",
                    usual.aircraft,
                    minValue=0,
                ),
                build.number(
                    "LAG",
                    "Lag (s)",
                    "By which the raw readings are logged late.",
                    usual.lag,
                    minValue=-10,
                    maxValue=10,
                ),
            ),
            build.output_layer("Survey points", "PointZ in recording order."),
            build.output_layer(
                "Sources",
                "The dipoles, with their moment in A m². Z is their elevation.",
                "OUTPUT_SOURCES",
            ),
            build.output_file("Raw flight log", "For importraw.", "AMDAQ (*.daq)", "OUTPUT_RAW"),
            build.output_file(
                "Raw calibration flight",
                "For importraw, then compensate.",
                "AMDAQ (*.daq)",
                "OUTPUT_CALIBRATION",
            ),
            build.output_file(
                "Base station file", "For importbase.", "GSmag (*.txt)", "OUTPUT_BASE"
            ),
            build.output_file("Line table", "For cutlines.", "Text (*.txt)", "OUTPUT_LINE_TABLE"),
        ]

    def execute(self, job: Job) -> None:
        world = core.SyntheticWorld(SurveyDesign(**job.options()))
        job.write_survey(world.survey(job.progress))
        job.write_survey(world.sources(), "OUTPUT_SOURCES")
        if any(map(job.is_wanted, _LOGS)):
            logs, zone = core.fly(world, job.progress), world.design.utc_offset
            job.progress.info(f"The logs' clocks are {zone:+d} hours from UTC.")
            for name, (writer, part) in _LOGS.items():
                if job.is_wanted(name):
                    getattr(core, writer)(getattr(logs, part), job.output_file(name), zone)
