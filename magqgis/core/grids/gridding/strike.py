"""Finds the strike in each patch of a survey, and predicts the field along it.

The strike is that of the covariance under which the patch's own data are likeliest. It counts for
more if the patches ahead and behind agree, since a real lineament goes on. Lengths are in line
spacings, and angles in radians from east toward north.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...progress import Progress
from .kriging import NOISES, Batch, Covariances
from .patches import Patches

# These values are chosen, not derived, unless a comment gives their source.

_LENGTH = 3.0  # Of every covariance. Within a patch it is then nearly free of scale.
# The strikes that are tried lie 7.5° apart, and take the two stretches in turn.
_STRIKES = np.arange(24)[:, None] * np.pi / 24
_STRETCHES = np.tile([4.0, 2.0], 12)[:, None]
# A dyke's stretch, which is tried at the best strike and at these turns from it.
_LONG_STRETCH, _TURNS = 8.0, np.radians(np.linspace(-7, 7, 5))[:, None]
# Where two strikes cross: their stretch, and the shares of the second that are tried.
_CROSSING_STRETCH, _CROSSING_SHARES = 4.0, (0.3, 1.0, 3.0)
_CROSSING_PAIRS = [0, 0, 1], [1, 2, 2]  # Of the three strikes with the most support.
_LEAST_CROSSING = np.radians(22.5)
# The log of the prior odds of each strike against none. It can be generous, as `_trust` follows.
_ODDS = 1.8
_DISTANCES = (2.5, 4.0)  # To the patches that give support. They share few data with this one.
_SUPPORT_WIDTH = np.radians(10)  # The deviation of a Gaussian, within which two strikes agree.
# The prior odds grow as this power of the support over its usual value, both with a floor added.
_SUPPORT_POWER, _USUAL_SUPPORT, _SUPPORT_FLOOR = 2, 0.12, 0.03
_AVERAGED = 4  # The likeliest covariances, over which the prediction is averaged.
# Trust rises from 0 to 1 over these ranges: of the mean support in a region, and of a patch's own.
# In noise and among round bodies, the mean is 0.03 to 0.07.
_REGIONAL_SUPPORT, _OWN_SUPPORT = (0.07, 0.1), (0.35, 0.6)
_REGION = 9.0  # The deviation of the Gaussian over which that mean is taken.
# A patch whose covariance has this scale counts half in that mean. Under it the field is smooth, as
# on the flank of a round body, and its contours say nothing of lineaments.
_ROUGH = 5.0
_DOUBT = 15  # Patches with no support that are counted in, so that a few cannot agree by chance.


@dataclass(frozen=True, eq=False)
class Strikes:
    """`field` is by node and patch. `trust`, from 0 to 1, says how far to prefer it to the spline.

    The angle of `vectors` is twice the strike, and their length runs from 0 for none to under 1.
    All are for the patches whose numbers are `chosen`.
    """

    chosen: np.ndarray
    field: np.ndarray
    trust: np.ndarray
    vectors: np.ndarray


def find_strikes(patches: Patches, usable: np.ndarray, progress: Progress) -> Strikes | None:
    """For those of the `usable` patches that earn any trust. None if there is no such patch."""
    if not usable.any():
        return None
    table = np.zeros((3 + len(_STRIKES), len(patches)))
    (table[:, usable],) = patches.each(
        _single_strikes, np.flatnonzero(usable), progress.part(0, 0.5)
    )
    (noise, roughness, plain), odds = table[:3], table[3:]
    is_witness = usable & patches.is_inside
    chances = _chances(np.vstack([np.full(len(patches), np.log(len(_STRIKES))), odds]))[1:]
    support = _support(patches, chances, is_witness)
    backing = _SUPPORT_POWER * np.log(
        (support + _SUPPORT_FLOOR) / (_USUAL_SUPPORT + _SUPPORT_FLOOR)
    )
    own = np.take_along_axis(support, (odds + backing).argmax(axis=0)[None], axis=0)[0]
    weights = is_witness * roughness / (roughness + _ROUGH)
    trust = _trust(patches, (chances * support).sum(axis=0), own, weights) * usable
    chosen = np.flatnonzero(trust)
    if not len(chosen):
        return None

    def predict(batch: Batch, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _predicted(batch, noise[part], plain[part], odds[:, part], backing[:, part])

    field, vectors = patches.each(predict, chosen, progress.part(0.5, 1))
    return Strikes(chosen, field, trust[chosen], vectors)


def _single_strikes(batch: Batch, _: np.ndarray) -> list[np.ndarray]:
    """The noise, the scale and the log-likelihood with no strike. Then each strike's gain."""
    fitted = batch.fitted(Covariances(_LENGTH, NOISES[:, None]))
    logs = fitted.log_likelihood()
    noise, plain = NOISES[logs.argmax(axis=0)], logs.max(axis=0)
    scale = np.take_along_axis(fitted.scale(), logs.argmax(axis=0)[None], axis=0)
    stretched = batch.fitted(Covariances(_LENGTH, noise, _STRIKES, _STRETCHES)).log_likelihood()
    return [np.vstack([noise, scale, plain, stretched - plain])]


def _chances(logs: np.ndarray) -> np.ndarray:
    odds = np.exp(logs - logs.max(axis=0))
    return np.asarray(odds / odds.sum(axis=0))


def _support(patches: Patches, chances: np.ndarray, is_witness: np.ndarray) -> np.ndarray:
    """For each strike and patch, the mean chance of that strike in the patches along it."""
    likeness = np.exp(-np.square(np.sin(_STRIKES - _STRIKES.T) / _SUPPORT_WIDTH) / 2)
    support = np.einsum("st,tp->sp", likeness, chances * is_witness)
    for own, strike in zip(support, _STRIKES[:, 0]):
        offsets = [way * each * np.exp(1j * strike) for each in _DISTANCES for way in (1, -1)]
        witnesses = sum(patches.beside(is_witness, offset) for offset in offsets)
        # At the survey's edge, the patches on one side are enough.
        own[:] = sum(patches.beside(own, offset) for offset in offsets) / np.maximum(
            witnesses, len(_DISTANCES)
        )
    return np.asarray(support)


def _trust(patches: Patches, mean: np.ndarray, own: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A strike is trusted where the region has lineaments, or where it is a clear one itself."""
    counts = patches.around(weights, _REGION) + _DOUBT
    regional = patches.around(mean * weights, _REGION) / counts
    by_region, by_itself = (
        np.interp(each, limits, (0, 1))
        for each, limits in ((regional, _REGIONAL_SUPPORT), (own, _OWN_SUPPORT))
    )
    return np.asarray(np.maximum(by_region, by_itself))


def _predicted(
    batch: Batch, noise: np.ndarray, plain: np.ndarray, odds: np.ndarray, backing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The field and the strike's vector, averaged over no strike, one, a long one, and two."""
    best = (odds + backing).argmax(axis=0)
    long = Covariances(_LENGTH, noise, _STRIKES[best, 0] + _TURNS, _LONG_STRETCH)
    first, second = (
        np.tile(_strongest(backing)[each], (len(_CROSSING_SHARES), 1)) for each in _CROSSING_PAIRS
    )
    shares = np.repeat(_CROSSING_SHARES, len(_CROSSING_PAIRS[0]))[:, None]
    crossing = Covariances(_LENGTH, noise, first, _CROSSING_STRETCH, second, shares)
    families = [
        (Covariances(_LENGTH, noise), np.full((1, len(plain)), -_ODDS)),
        (Covariances(_LENGTH, noise, _STRIKES, _STRETCHES), odds + backing),
        (long, _gain(batch, long, plain) + backing[best, np.arange(len(best))]),
        (crossing, _gain(batch, crossing, plain) + backing.max(axis=0)),
    ]
    chances = _chances(np.vstack([logs for _, logs in families]))
    strike, stretch, second, share = (
        np.vstack([np.broadcast_to(_field(each, name), logs.shape) for each, logs in families])
        for name in ("strike", "stretch", "second", "share")
    )
    vectors = (np.exp(2j * strike) + share * np.exp(2j * second)) / (1 + share) * (1 - 1 / stretch)
    kept = np.argsort(-chances, axis=0)[:_AVERAGED]
    weights, *shapes = (
        np.take_along_axis(each, kept, axis=0) for each in (chances, strike, stretch, second, share)
    )
    field = batch.predicted(Covariances(_LENGTH, noise, *shapes), weights / weights.sum(axis=0))
    return field.astype(np.float32), (chances * vectors).sum(axis=0)


def _gain(batch: Batch, covariances: Covariances, plain: np.ndarray) -> np.ndarray:
    return np.asarray(batch.fitted(covariances).log_likelihood() - plain)


def _field(covariances: Covariances, name: str) -> np.ndarray | float:
    value = getattr(covariances, name)
    return 0.0 if value is None else value


def _strongest(backing: np.ndarray) -> np.ndarray:
    """The three strikes with the most support, of which no two are nearly parallel."""
    left, found = backing.copy(), []
    for _ in range(3):
        found.append(_STRIKES[left.argmax(axis=0), 0])
        left[np.abs(np.sin(_STRIKES - found[-1])) < np.sin(1.01 * _LEAST_CROSSING)] = -np.inf
    return np.array(found)
