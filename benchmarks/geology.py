"""Dykes and round bodies under straight lines, and real surveys without half of their lines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates

from magqgis import core
from magqgis.core.fields.dipole import dipole_anomaly
from magqgis.core.geodesy.projection import default_crs, transform
from magqgis.core.track.kinds import tie_mask
from magqgis.core.track.spacing import line_spacing

from .measure import rms

Field = Callable[[np.ndarray, np.ndarray], np.ndarray]
CRS, SPACING = "EPSG:32654", 200
WEST, SOUTH = 497_000, 4_000_000  # across the zone's middle, where grid north is true north
_STEP, _NOISE, _EDGE = 10, 0.5, 400  # m between readings, nT, and m that are left out of an error
_SHALLOWEST, _DEEPEST = 90, 130  # m below the sensor
_SAME_LINE = 0.3  # spacings, within which two pieces belong to one line
QUIET = core.Progress(warn=lambda message: None)


def dyke(place: complex, angle: float, depth: float, peak: float, phase: float = 0) -> Field:
    """A thin, endless sheet through `place`, at `angle` degrees from east toward north."""

    def field(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        across = ((x + 1j * y - place) * np.exp(-1j * np.radians(angle))).imag
        return peak * depth * (np.exp(1j * phase) / (depth + 1j * across)).real

    return field


def dykes(seed: int, size: float = 6000) -> Field:
    """Four, at 30° to 65° to either side of lines that run east. Most of them cross another."""
    random = np.random.default_rng(seed)
    fields = [
        dyke(
            complex(*random.uniform(size / 6, 5 * size / 6, 2)),
            angle * random.choice([1, -1]),
            random.uniform(_SHALLOWEST, _DEEPEST),
            random.uniform(100, 300),
            random.uniform(-1.5, 1.5),
        )
        for angle in (30, 42, 55, 65)
    ]
    return lambda x, y: np.sum([field(x, y) for field in fields], axis=0)


def round_bodies(seed: int, size: float = 6000) -> Field:
    """25 dipoles, from as shallow as the dykes to twice as deep."""
    random, direction = np.random.default_rng(seed), np.array([0, 0.5, -(0.75**0.5)])
    depths = random.uniform(_SHALLOWEST, 2 * _DEEPEST, 25)
    places = np.column_stack([random.uniform(_EDGE, size - _EDGE, (25, 2)), -depths])
    moments = np.outer(random.uniform(0.5, 1.5, 25) * depths**3, direction)

    def field(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        points = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
        return dipole_anomaly(points, places, moments, direction).reshape(x.shape)

    return field


def flown(field: Field, size: float = 6000, noise: float = _NOISE) -> core.Survey:
    """Lines that run east and wander a little."""
    x, y = np.meshgrid(np.arange(0.0, size + 1, _STEP), np.arange(0.0, size + 1, SPACING))
    line, y = np.indices(x.shape)[0].ravel(), (y + 10 * np.sin(x / 470 + y)).ravel()
    values = field(x.ravel(), y) + np.random.default_rng(0).normal(0, noise, x.size)
    return core.Survey(x.ravel() + WEST, y + SOUTH, None, CRS, {"line": line, "anomaly": values})


def true_error(grid: core.Grid, field: Field) -> float:
    """The RMS on the nodes, away from the edges."""
    x, y = np.meshgrid(grid.mesh.eastings - WEST, grid.mesh.northings - SOUTH)
    edge = round(_EDGE / grid.mesh.step_east)
    return rms((grid.values - field(x, y))[edge:-edge, edge:-edge])


def ranked(survey: core.Survey) -> tuple[core.Survey, np.ndarray]:
    """In metres and without ties. Each point's line is numbered across the survey, from 0."""
    survey = survey.take(~tie_mask(survey) & np.isfinite(survey.numbers(survey.value_field())))
    crs = default_crs(survey.x, survey.y, survey.crs)
    x, y = transform(survey.x, survey.y, survey.crs, crs)
    lines, spacing = [(x + 1j * y)[rows] for rows in survey.lines()], line_spacing(x, y)
    assert spacing is not None
    turn = np.exp(-0.5j * np.angle(sum((line[-1] - line[0]) ** 2 for line in lines)))
    across = np.array([np.median((line * turn).imag) for line in lines])
    order, ranks = np.argsort(across), np.zeros(len(lines), int)
    ranks[order[1:]] = np.cumsum(np.diff(across[order]) > _SAME_LINE * spacing.typical)
    return replace(survey, x=x, y=y, crs=crs), ranks.repeat(np.diff(survey.line_starts()))


def at_points(grid: core.Grid, survey: core.Survey) -> np.ndarray:
    """Bilinear, and NaN off the grid."""
    mesh = grid.mesh
    places = (survey.y - mesh.south) / mesh.step_north, (survey.x - mesh.west) / mesh.step_east
    return map_coordinates(grid.values, places, order=1, cval=np.nan)


def withheld_error(
    survey: core.Survey, is_withheld: np.ndarray, method: str, cell_size: float | None = None
) -> float:
    """The RMS at the withheld points that lie on the grid of the others."""
    rest, withheld = survey.take(~is_withheld), survey.take(is_withheld)
    grid = core.grid_lines(rest, method=method, cell_size=cell_size, progress=QUIET)
    errors = at_points(grid, withheld) - withheld.numbers(survey.value_field())
    return rms(errors[np.isfinite(errors)])


def share_within(grid: core.Grid, expected: core.Grid, withheld: core.Survey) -> float:
    """The percentage of the points on the grid that it misses by less than the expected error."""
    errors = np.abs(at_points(grid, withheld) - withheld.numbers(withheld.value_field()))
    ratios = errors / at_points(expected, withheld)
    return float(100 * np.mean(ratios[np.isfinite(ratios)] < 1))
