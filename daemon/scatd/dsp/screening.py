"""Signs that a raw sweep is spoilt. Rows are raw components [sweep, channel, component]."""

from collections.abc import Sequence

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

_FINGERPRINTED = 64  # components of each channel
_MIXERS = np.random.default_rng(0).integers(2**64, size=2 * _FINGERPRINTED + 1, dtype=np.uint64) | 1


def count_of(magnitudes: np.ndarray) -> np.ndarray:
    """The converter's count, which may be shifted up in its word or scaled into a float.

    It is the least magnitude but zero along the last axis; if there is none, zero.
    """
    least = np.where(magnitudes > 0, magnitudes, np.inf).min(axis=-1)
    return np.where(np.isfinite(least), least, 0)


def as_floats(rows: np.ndarray) -> np.ndarray:
    return rows.astype(np.result_type(rows.dtype, np.float32))


def outwards(extremes: np.ndarray) -> np.ndarray:
    """The highest values and the lowest, with the lowest negated so that both sides are alike."""
    sides = as_floats(extremes)
    sides[1] *= -1
    return sides


def are_holed(rows: np.ndarray, expected: np.ndarray | None = None) -> np.ndarray:
    """For each sweep, whether a channel is all zeros, or has a run of them amid its signal.

    With `expected` [channel, component], zeros are sound where that is quiet too.
    """
    magnitudes = abs(as_floats(rows))
    zero = ~_in_groups(magnitudes > 0)
    if expected is not None:
        zero &= _in_groups(abs(expected) > _QUIET_COUNTS * count_of(abs(expected))[:, None])
    holed = _has_run(zero)
    holed[holed] = magnitudes[holed].max(axis=-1) > _QUIET_COUNTS * count_of(magnitudes[holed])
    return (holed | ~magnitudes.any(axis=-1)).any(axis=-1)


def may_be_holed(chunks: Sequence[np.ndarray], sides: np.ndarray) -> bool:
    """Two quick tests: that zero is within reach all along a run, and eight zero bytes in a row."""
    reach_zero = _has_run(~_in_groups(np.minimum(*sides) < 0)).any()
    return bool(reach_zero) and any(map(has_zero_word, chunks))


def has_zero_word(rows: np.ndarray) -> bool:
    """Every hole has one."""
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


def rails(sides: np.ndarray, tops: np.ndarray, is_integer: bool) -> np.ndarray | None:
    """Where values pile up at a rail [side, channel], with infinity elsewhere. None if nowhere.

    A sine lingers at its crest too, but puts less on its top level than on the next four together.
    """
    at_top = sides == tops[..., None]
    if np.count_nonzero(at_top) < tops.size - 1 + _FEWEST_PILED:
        return None
    found = np.full(tops.shape, np.inf)
    piles = (np.count_nonzero(at_top, axis=-1) >= _FEWEST_PILED) & (
        tops > _FEWEST_LEVELS * is_integer
    )
    for index in zip(*piles.nonzero(), strict=True):
        levels, counts = np.unique(sides[index], return_counts=True)
        count = np.diff(levels).min(initial=np.inf)
        near = counts[:-1][levels[:-1] >= levels[-1] - (_NEAR_LEVELS + 0.5) * count].sum()
        if levels[-1] >= _FEWEST_LEVELS * count and counts[-1] >= 2 * near + _FEWEST_PILED:
            found[index] = levels[-1]
    return found if np.isfinite(found).any() else None


def fingerprints(*chunks: np.ndarray) -> list[int]:
    """One for each receiver of each sweep, but for any that is silent. Noise makes them differ."""
    width = chunks[0].shape[-1]
    middle = slice(width // 3, width // 3 + min(_FINGERPRINTED, width // 8 * 4))
    picked = np.concatenate([rows[..., middle] for rows in chunks])
    words = picked.reshape(2 * len(picked), -1).view(np.uint64) * _MIXERS[-1]
    words ^= words >> 32  # or low bits that are always zero would shorten the fingerprint
    found = np.vecdot(words, _MIXERS[: words.shape[1]]).tolist()
    return [it for it in found if it] if 0 in found else found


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


def _has_run(groups: np.ndarray) -> np.ndarray:
    return (groups[..., 2:] & groups[..., 1:-1] & groups[..., :-2]).any(axis=-1)
