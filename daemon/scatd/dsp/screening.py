"""Signs that a raw sweep is spoilt. Rows are raw components [sweep, channel, component]."""

from functools import lru_cache

import numpy as np

from scatd.dsp.average import as_samples
from scatd.dsp.profile import range_power, squared
from scatd.dsp.waveform import Waveform

# An echo is spread over the samples and confined in range. Interference is not.
_UNCOMPRESSED = 1.3  # its share of the ranges over its share of the samples; 1 for noise alone
_RAISED_FLOOR = 12.0
_FLAT = 0.06  # the floor over the mean of all ranges; it is 0.29 for noise alone
_FLOOR_BETA = 6.0

_GROUP = 4  # a hole is three such groups of components, all zero
_QUIET_COUNTS = 16  # a channel that stays within this has zeros of its own

_FEWEST_PILED = 6
_FEWEST_LEVELS = 100  # from zero to a rail: 127 at 8 bits
_NEAR_LEVELS = 4

_FINGERPRINT_WORDS = 48


def count_of(magnitudes: np.ndarray) -> np.ndarray:
    """The converter's count, which may be shifted up in its word or scaled into a float.

    It is the least magnitude but zero along the last axis; if there is none, zero.
    """
    least = np.where(magnitudes > 0, magnitudes, np.inf).min(axis=-1)
    return np.where(np.isfinite(least), least, 0)


def as_floats(rows: np.ndarray) -> np.ndarray:
    return rows.astype(np.result_type(rows.dtype, np.float32))


def extremes_of(rows: np.ndarray) -> np.ndarray:
    """The highest of each component, and minus the lowest: [side, channel, component]."""
    extremes = as_floats(np.array([rows.max(axis=0), rows.min(axis=0)]))
    extremes[1] *= -1
    return extremes


def are_holed(rows: np.ndarray, expected: np.ndarray | None = None) -> np.ndarray:
    """For each sweep, whether a channel is all zeros, or has a run of them amid its signal.

    With `expected` [channel, component], zeros are sound where that is quiet too.
    """
    magnitudes = abs(as_floats(rows))
    zero = ~_in_groups(magnitudes > 0)
    if expected is not None:
        zero &= _in_groups(abs(expected) > _QUIET_COUNTS * count_of(abs(expected))[:, None])
    holed = (zero[..., 2:] & zero[..., 1:-1] & zero[..., :-2]).any(axis=-1)
    holed[holed] = magnitudes[holed].max(axis=-1) > _QUIET_COUNTS * count_of(magnitudes[holed])
    return (holed | ~magnitudes.any(axis=-1)).any(axis=-1)


def may_be_holed(rows: np.ndarray) -> bool:
    """A quick first test, for eight zero bytes in a row."""
    data = rows.reshape(-1).view(np.uint8)
    return not data[: data.size // 8 * 8].view(np.uint64).min()


def are_struck(waveform: Waveform, departures: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Which of these rows hold interference, and not a change of scene: [sweep, channel].

    Each is a sweep less a sound one. `usual` are such differences between sound ones.
    """
    samples, sound = (as_samples(it, waveform.is_complex, np.float32) for it in (departures, usual))
    responses = waveform.response(samples)
    of_samples = _share(squared(samples)) * (1 if waveform.is_complex else 1.5)
    is_confined = _share(range_power(responses, 0)) > _UNCOMPRESSED * of_samples
    by_range = range_power(responses, _FLOOR_BETA)
    floor = quantile(by_range, 0.25)
    usual_floor = quantile(range_power(waveform.response(sound), _FLOOR_BETA), 0.25).min(axis=0)
    is_raised = (floor > _RAISED_FLOOR * usual_floor) & (usual_floor > 0)
    return is_confined | (is_raised & (floor > _FLAT * by_range.mean(axis=-1)))


def rails(extremes: np.ndarray, is_integer: bool) -> np.ndarray | None:
    """Where values pile up at a rail [side, channel], with infinity elsewhere. None if nowhere.

    A sine lingers at its crest too, but puts less on its top level than on the next four together.
    """
    tops = extremes.max(axis=-1)
    at_top = extremes == tops[..., None]
    if np.count_nonzero(at_top) < tops.size - 1 + _FEWEST_PILED:
        return None
    found = np.full(tops.shape, np.inf)
    piles = (np.count_nonzero(at_top, axis=-1) >= _FEWEST_PILED) & (
        tops > _FEWEST_LEVELS * is_integer
    )
    for index in zip(*piles.nonzero(), strict=True):
        levels, counts = np.unique(extremes[index], return_counts=True)
        count = np.diff(levels).min(initial=np.inf)
        near = counts[:-1][levels[:-1] >= levels[-1] - (_NEAR_LEVELS + 0.5) * count].sum()
        if levels[-1] >= _FEWEST_LEVELS * count and counts[-1] >= 2 * near + _FEWEST_PILED:
            found[index] = levels[-1]
    return found if np.isfinite(found).any() else None


def fingerprints(rows: np.ndarray) -> list[int]:
    """One for each receiver of each sweep, from words all along it. Noise makes them differ."""
    words = rows.reshape(2 * len(rows), -1).view(np.uint16 if rows.itemsize == 1 else np.uint32)
    picked = words[:, :: max(words.shape[1] // _FINGERPRINT_WORDS, 1)]
    return (picked @ _weights(picked.shape[1])).tolist()


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Along the last axis, and several times quicker than NumPy's."""
    rank = int(share * (values.shape[-1] - 1))
    return np.partition(values, rank)[..., rank]


def _share(power: np.ndarray) -> np.ndarray:
    """Of the last axis that this power fills: 1 if it is even, 1/2 for complex noise."""
    return power.mean(axis=-1) ** 2 / (np.square(power, dtype=float).mean(axis=-1) + 1e-300)


def _in_groups(marks: np.ndarray) -> np.ndarray:
    """Whether any in each group is marked."""
    whole = marks[..., : marks.shape[-1] // _GROUP * _GROUP]
    return np.ascontiguousarray(whole).view(np.uint32) != 0


@lru_cache(maxsize=4)
def _weights(count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(2**63, size=count, dtype=np.uint64) | np.uint64(1)
