"""Several dipoles that are fitted to one grid, each in its own window."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from ..fields.dipole_fit import Dipole, fit_aligned, fit_dipole
from ..fields.trend import trend_terms
from ..numerics.plane import residuals
from ..numerics.statistics import rms
from ..progress import Progress
from ..sources.observations import Observations

# These values are chosen, not derived, unless a comment gives their source.

# Two dipoles cancel if they are nearer than their depth, and the size of their fields' sum is under
# this share of the sum of their sizes. Unrelated fields of one size give 0.7.
_CANCELLING = 0.55
# A fit is close if its misfit is under this multiple of the noise, or this share of the anomaly.
_CLOSE_NOISES, _CLOSE_SHARE = 2, 0.02
_SAME_BODY = 5  # times the sum of two depths: the greatest distance between parts of one body
_BODY_RADIUS = 4  # depths around its parts, within which a body is fitted
# A body must leave under these shares of the separate dipoles' misfit, and of the anomaly.
_FAR_BETTER, _EXPLAINED = 0.7, 0.35
_NEIGHBOUR = 2.5  # depths, within which another dipole is part of the same anomaly
_MOST_PARTS = 30  # of a body; more would take minutes


class DipoleSet:
    """The dipoles so far, their windows, and the data less their fields."""

    def __init__(
        self, data: Observations, direction: np.ndarray, induced: bool, trend: str
    ) -> None:
        self.data, self.residual = data, data.values.copy()
        self._direction, self._trend = direction, trend
        self._along = direction if induced else None
        self.dipoles: list[Dipole] = []
        self._windows: list[np.ndarray] = []

    def trial(self, window: np.ndarray, start: np.ndarray | None = None) -> Dipole:
        points = self.data.points[window]
        background = trend_terms(self._trend, points)
        values = self.residual[window]
        return fit_dipole(
            points, values, self._direction, background, along=self._along, start=start
        )

    def keep(self, window: np.ndarray, dipole: Dipole) -> None:
        self.dipoles.append(dipole)
        self._windows.append(window)
        self.residual -= self._field(dipole)

    def again(self, index: int) -> None:
        """With the others' fields removed. A fit that would cancel one of them is not taken."""
        self.residual += self._field(self.dipoles[index])
        new = self.trial(self._windows[index], self.dipoles[index].place)
        if not self.is_cancelling(new, index):
            self.dipoles[index] = new
        self.residual -= self._field(self.dipoles[index])

    def is_cancelling(self, dipole: Dipole, replaced: int | None = None) -> bool:
        for index, (other, window) in enumerate(zip(self.dipoles, self._windows)):
            apart = np.linalg.norm(dipole.place - other.place)
            if index != replaced and apart < max(map(self._depth, (dipole, other))):
                first, second = (self._field(each, window) for each in (dipole, other))
                is_opposed = dipole.moment @ other.moment < 0
                if is_opposed or rms(first + second) < _CANCELLING * (rms(first) + rms(second)):
                    return True
        return False

    def align(self, noise: float, most: int, progress: Progress) -> None:
        """Give one direction to each group of poor fits, if that explains their data far better.

        A group may gain parts, until there are `most` dipoles. One that it doesn't need gets no
        moment.
        """
        poor = [index for index in range(len(self.dipoles)) if not self._is_close(index, noise)]
        if self._along is not None or len(poor) < 2:
            return
        places = np.array([complex(*self.dipoles[each].place[:2]) for each in poor])
        depths = np.array([self._depth(self.dipoles[each]) for each in poor])
        links = np.abs(places - places[:, None]) < _SAME_BODY * (depths + depths[:, None])
        count, groups = csgraph.connected_components(links)
        for group in range(count):
            progress.update(group / count)
            if 1 < len(own := np.array(poor)[groups == group]) <= _MOST_PARTS:
                self._align(own.tolist(), most, progress)

    def _align(self, group: list[int], most: int, progress: Progress) -> None:
        old, is_near = [self.dipoles[each] for each in group], np.zeros(len(self.residual), bool)
        for each in old:
            is_near |= self._distances(each) < _BODY_RADIUS * self._depth(each)
        whole, points = self.residual + sum(map(self._field, old)), self.data.points[is_near]
        terms = trend_terms(self._trend, points)
        most = min(len(old) + most - len(self.dipoles), _MOST_PARTS)
        new = fit_aligned(old, (points, whole[is_near], terms), self._direction, most)
        left = whole - sum(map(self._field, new))
        after, before, size = (
            rms(self._free(each[is_near], is_near)) for each in (left, self.residual, whole)
        )
        if after > min(_FAR_BETTER * before, _EXPLAINED * size):
            return
        progress.info(f"{len(new)} dipoles are fitted as one body, with one direction.")
        self.residual, count = left, len(self._windows[group[0]])
        for index, each in itertools.zip_longest(group, new):
            place = slice(len(self.dipoles), None) if index is None else slice(index, index + 1)
            self.dipoles[place] = [each]
            self._windows[place] = [np.argsort(self._distances(each))[:count]]

    def judged(self, index: int, noise: float) -> Dipole:
        """With its last misfit, and a quality that falls as the source departs from a dipole.

        Several dipoles can share out a long body. So unless the fit is close, near ones don't help.
        """
        dipole, window = self.dipoles[index], self._windows[index]
        left = self.residual[window]
        misfit = rms(self._free(left, window))
        if not self._is_close(index, noise):
            reach = _NEIGHBOUR * self._depth(dipole)
            for other in self.dipoles:
                if other is not dipole and np.linalg.norm(other.place - dipole.place) < reach:
                    left = left + self._field(other, window)
        whole = left + self._field(dipole, window)
        beyond = max(rms(self._free(left, window)) ** 2 - noise**2, 0) ** 0.5
        quality = 1 - beyond / (rms(self._free(whole, window)) or 1)
        return replace(dipole, misfit=misfit, quality=max(quality, 0))

    def _is_close(self, index: int, noise: float) -> bool:
        window = self._windows[index]
        size = rms(self._free(self._field(self.dipoles[index], window), window))
        misfit = rms(self._free(self.residual[window], window))
        return misfit < max(_CLOSE_NOISES * noise, _CLOSE_SHARE * size)

    def _field(self, dipole: Dipole, window: np.ndarray | slice = np.s_[:]) -> np.ndarray:
        return dipole.anomaly(self.data.points[window], self._direction)

    def _free(self, values: np.ndarray, window: np.ndarray) -> np.ndarray:
        """Without the window's trend."""
        terms = trend_terms(self._trend, self.data.points[window])
        return residuals(terms, values) if terms.size else values

    def _distances(self, dipole: Dipole) -> np.ndarray:
        east, north = self.data.places
        return np.asarray(np.hypot(east - dipole.place[0], north - dipole.place[1]))

    def _depth(self, dipole: Dipole) -> float:
        return float(self.data.points[self._distances(dipole).argmin(), 2] - dipole.place[2])
