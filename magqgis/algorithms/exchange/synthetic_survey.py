"""syntheticsurvey"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from ...core.survey_design import SurveyDesign
from ..support import parameters as build
from ..support.base import Algorithm

if TYPE_CHECKING:
    from ..support.job import Job


class SyntheticSurvey(Algorithm):
    """Makes a draped survey with ties over buried dipoles, to try the other algorithms on.

    Lines run east-west and ties north-south, over hills, in the local UTM zone. The field
    anomaly_true is the anomaly without noise, so that a result can be checked. The same seed gives
    the same survey.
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
            ),
            build.output_points("Survey points", "PointZ in recording order."),
            build.output_points(
                "Sources",
                "The dipoles, with their moment in A m². Z is their elevation.",
                "OUTPUT_SOURCES",
            ),
        ]

    def execute(self, job: Job) -> None:
        world = core.SyntheticWorld(SurveyDesign(**job.options()))
        job.write_survey(world.survey(job.progress))
        job.write_survey(world.sources(), "OUTPUT_SOURCES")
