"""Correcting a million points, and their IGRF."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from magqgis import core
from magqgis.core.times import format_time

from .measure import ROOT, Figure, algorithm_cost, command_cost, peer_python

_LIMITS = {
    **dict.fromkeys(("despike", "filterlines", "diurnal", "removeigrf", "lag", "heading"), 0.2),
    "compensate": 1,
    "processsurvey": 0.7,
}
_OURS = """
import sys, time, numpy as np
sys.path.insert(0, sys.argv[1])
from magqgis import core
points, model = np.load("points.npy"), core.load_field_model()
start = time.perf_counter()
field = model.field(*points)
np.savez("ours.npz", field=field, seconds=time.perf_counter() - start)
"""
# ppigrf is linear in seconds between epochs, and IAGA's convention in decimal years. So each
# is given the moment that it counts as half way from 2020 to 2025.
_PEER = """
import datetime, time, numpy as np, ppigrf
longitude, latitude, height, _ = np.load("points.npy")[:, :100_000]
first, last = datetime.datetime(2020, 1, 1), datetime.datetime(2025, 1, 1)
start = time.perf_counter()
field = ppigrf.igrf(longitude, latitude, height / 1000, first + (last - first) / 2)
np.savez("peer.npz", field=np.squeeze(field), seconds=time.perf_counter() - start)
"""


def correcting(folder: Path) -> Iterator[Figure]:
    world = core.SyntheticWorld(core.SurveyDesign(size=42_000, point_spacing=10))
    survey = world.survey()
    random = np.random.default_rng(0)
    fluxgate = {f"flux_{axis}": random.normal(2, 0.1, len(survey)) for axis in "xyz"}
    survey = survey.with_columns({"anomaly_true": None, "terrain": None, **fluxgate})
    times = np.arange(survey.times()[0] - 10, survey.times()[-1] + 10, 5)
    core.write_geopackage(survey, folder / "in.gpkg")
    base = core.Survey.table({"time": times, "tmi": 48_000 + np.sin(times / 999)})
    core.write_geopackage(base, folder / "base.gpkg")
    rows = (f"{format_time(time)},{tmi:.3f}\n" for time, tmi in zip(times, base.numbers("tmi")))
    (folder / "base.csv").write_text("utc,tmi\n" + "".join(rows))
    # With no anomaly, so that the whole run has the IGRF to remove too.
    core.write_geopackage(survey.with_columns({"anomaly": None, "igrf": None}), folder / "raw.gpkg")
    files = {"INPUT": "in.gpkg", "OUTPUT": "out.gpkg"}
    peer = algorithm_cost(
        "native:fieldcalculator", folder, **files, FIELD_NAME="new", FORMULA="tmi - 1"
    )
    whole = {"INPUT": "", "LINES": "raw.gpkg", "OUTPUT": "grid.tif", "OUTPUT_LINES": "out.gpkg"}
    whole.update(BASE="base.csv", GRID_METHOD="spline")
    settings = {"diurnal": {"BASE": "base.gpkg"}, "processsurvey": whole}
    for name, limit in _LIMITS.items():
        given = {key: each for key, each in {**files, **settings.get(name, {})}.items() if each}
        ours = algorithm_cost(f"magqgis:{name}", folder, **given)
        yield Figure(
            f"{name}, {len(survey):,} points",
            "s",
            ours.seconds,
            limit,
            peer.seconds,
            "field calculator",
        )


def main_field(folder: Path) -> Iterator[Figure]:
    places = np.random.default_rng(0).uniform([-180, -89, 0], [180, 89, 5000], (1_000_000, 3)).T
    middle_of_2022 = np.datetime64("2022-07-02T12:00:00").astype(float)
    np.save(folder / "points.npy", [*places, np.full(places.shape[1], middle_of_2022)])
    cost = command_cost([sys.executable, "-c", _OURS, str(ROOT)], folder)
    subprocess.run([peer_python("ppigrf==2.1.0"), "-c", _PEER], cwd=folder, check=True)
    ours, peer = np.load(folder / "ours.npz"), np.load(folder / "peer.npz")
    yield Figure(
        "IGRF, per million points",
        "s",
        float(ours["seconds"]),
        0.05,
        10 * float(peer["seconds"]),
        "ppigrf",
    )
    yield Figure(
        "IGRF, greatest difference from ppigrf",
        "nT",
        np.abs(ours["field"][:, :100_000] - peer["field"]).max(),
        0.05,
    )
    yield Figure("IGRF, peak memory", "GB", cost.gigabytes, 1)
