"""Each sample's value is its true place in the radio's stream, so any slip shows."""

import struct
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scatd_hw.digitizer.gnuradio import GnuRadioDecoder
from scatd_hw.digitizer.receivers import Receivers
from scatd_protocol import ProtocolError

SWEEP, RATE_HZ, EPOCH_S, ARRIVAL_NS = 12, 1e6, 1_700_000_000, 1_800_000_000 * 10**9
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=120)


def decoder(pass_tags=True, **options):
    return GnuRadioDecoder(SWEEP // 4, "rf32_le", pass_tags, clock_ns=lambda: ARRIVAL_NS, **options)


def tag(item, key, value):
    return struct.pack("<Q", item) + struct.pack(">BH", 2, len(key)) + key + value + b"\x01"


def rx_time(item, place, epoch_s=EPOCH_S):
    return tag(item, b"rx_time", struct.pack(">BIBQBd", 12, 2, 11, epoch_s, 4, place / RATE_HZ))


def rx_rate(item, rate_hz=RATE_HZ):
    return tag(item, b"rx_rate", struct.pack(">Bd", 4, rate_hz))


def message(item, places, *tags):
    header = struct.pack("<HBQQ", 0x5FF0, 1, item, len(tags))
    return [header + b"".join(tags) + np.array(places, "<f4").tobytes()]


def sweeps_of(blocks):
    for block in blocks:
        assert np.array_equal(
            block.samples.ravel(), np.arange(block.samples.size) + block.seq * SWEEP
        )
    return [block.seq + n for block in blocks for n in range(len(block.samples))]


@seeded
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 5, SWEEP, 2 * SWEEP]))
def test_any_cuts_drops_and_overflows_leave_the_channels_in_step(seed, vlen):
    rng = np.random.default_rng(seed)
    stream, blocks, arrived, item, place = decoder(vlen=vlen), [], [], 0, 0
    for n in range(20):
        first, places = item, []
        tags = [] if n else [rx_rate(0), rx_time(0, 0)]
        dropped = n and rng.random() < 0.15
        for _ in range(rng.integers(1, 30)):
            if item and not dropped and rng.random() < 0.04:
                place += int(rng.choice([0, 1, 7, 12, 31])) * vlen
                tags.append(rx_time(item, place))
            places += range(place, place + vlen)
            item, place = item + 1, place + vlen
        if not dropped:
            arrived += places
            blocks += stream.decode(message(first, places, *tags))
    whole = np.flatnonzero(np.bincount(np.array(arrived) // SWEEP) == SWEEP).tolist()
    assert sweeps_of(blocks) == whole
    assert sum(b.lost_before for b in blocks) == whole[-1] - whole[0] + 1 - len(whole)
    assert all(b.t_ns == EPOCH_S * 10**9 + b.seq * 12_000 for b in blocks)


def test_joining_mid_stream_is_no_loss_and_a_restart_is_marked():
    stream = decoder()
    [joined] = stream.decode([b"any key", *message(1001, range(1001, 1030))])
    assert sweeps_of([joined]) == [84] and joined.t_ns == ARRIVAL_NS
    assert (joined.lost_before, joined.restarted, stream.warning) == (0, False, None)
    [again] = stream.decode(message(0, range(12)))
    assert sweeps_of([again]) == [0] and (again.lost_before, again.restarted) == (0, True)


def test_an_unset_clock_finds_gaps_but_does_not_date_sweeps():
    tags = rx_time(0, 0, epoch_s=3), rx_time(15, 20, epoch_s=3)
    stream = decoder(sample_rate_hz=RATE_HZ)
    blocks = stream.decode(message(0, [*range(15), *range(20, 40)], *tags))
    assert sweeps_of(blocks) == [0, 2] and blocks[1].lost_before == 1
    assert {b.t_ns for b in blocks} == {ARRIVAL_NS} and stream.warning is None


def test_a_change_of_rate_is_no_loss():
    tags = rx_time(0, 0), rx_rate(0), rx_rate(10, RATE_HZ / 2), rx_time(20, 30)
    stream = decoder()
    assert sweeps_of(stream.decode(message(0, range(36), *tags))) == [0, 1, 2]
    assert stream.warning is None


@pytest.mark.parametrize(
    ("tags", "options", "cause"),
    [
        ([rx_time(0, 0), rx_time(13, 20)], {}, "sample_rate_hz"),
        ([rx_time(0, 0), rx_rate(0), rx_time(13, 5)], {}, "stepped back"),
        ([rx_time(0, 0, epoch_s=0), rx_rate(0), rx_time(13, 13)], {}, "far ahead"),
        ([rx_time(0, 0), rx_rate(0), rx_time(12, 17)], {}, "pause"),
        ([rx_time(0, 0), rx_rate(0), rx_time(1, 17)], {"vlen": SWEEP}, "part of an item"),
        ([rx_time(0, 0), rx_rate(0), rx_time(13, 20.4)], {}, "part of a sample"),
        ([tag(13, b"rx_time", b"\x00")], {}, "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unknowable_alignment_is_flagged_until_the_flowgraph_restarts(tags, options, cause):
    stream = decoder(**options)
    before, after, *_ = stream.decode(message(0, range(48), *tags))
    assert not before.alignment_unknown and after.alignment_unknown and after.restarted
    assert cause in stream.warning
    assert not stream.decode(message(0, range(12)))[0].alignment_unknown and not stream.warning


def test_a_first_rx_time_after_a_late_join_is_suspect_unless_it_proves_routine():
    stream = decoder(sample_rate_hz=RATE_HZ)
    assert stream.decode(message(24, range(24, 36), rx_time(25, 25)))[0].alignment_unknown
    assert not stream.decode(message(36, range(36, 48), rx_time(37, 37)))[0].alignment_unknown


def test_a_broken_link_after_an_overflow_may_hide_a_restart():
    stream = decoder(sample_rate_hz=RATE_HZ)
    stream.decode(message(0, range(24), rx_time(0, 0), rx_time(5, 8)))
    stream.reconnected()
    assert stream.decode(message(600, range(24)))[0].alignment_unknown


def test_untagged_streams_are_trusted_only_in_whole_sweep_items():
    data = np.arange(36, dtype="<f4").tobytes()
    loose, whole = decoder(False), decoder(False, vlen=SWEEP)
    blocks = loose.decode([data[:20]]) + loose.decode([data[20:]])
    assert sweeps_of(blocks) == [0, 1, 2] and all(b.alignment_unknown for b in blocks)
    assert not whole.decode([data])[0].alignment_unknown and whole.warning is None


def test_a_sink_with_a_longer_vlen_is_rejected():
    stream = decoder()
    stream.decode(message(0, range(24)))
    for item in (2, 4, 900):
        with pytest.raises(ProtocolError, match="vlen"):
            stream.decode(message(item, range(24)))


def test_a_sink_with_narrower_samples_is_flagged():
    stream = decoder()
    blocks = [stream.decode(message(24 * n, range(12)))[0] for n in range(10)]
    assert blocks[-1].alignment_unknown and "datatype" in stream.warning


def test_nan_costs_its_message_but_not_the_alignment():
    stream = decoder()
    stream.decode(message(0, range(14)))
    with pytest.raises(ProtocolError, match="NaN"):
        stream.decode(message(14, [np.nan, *range(15, 40)]))
    [block] = stream.decode(message(40, range(40, 48)))
    assert sweeps_of([block]) == [3] and block.lost_before == 2


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([b"iq", b"", b""], "format"),
        ([b"iq2", *message(99, range(12))], "key"),
        ([bytes(48)], "pass_tags"),
        ([message(99, range(12))[0][:-1]], "whole items"),
        ([struct.pack("<HBQQ", 0x5FF0, 1, 0, 2**63)], "ends inside"),
        (message(99, [0], rx_time(3, 0)), "outside"),
        (message(99, [0], tag(99, b"x", b"\x0e")), "unknown PMT"),
        (message(99, [0], tag(99, b"x", b"\x07" * 5000)), "deep"),
        (message(99, [0], tag(99, b"x", b"\x08\xff\xff\xff\xff" + bytes(100_001))), "values"),
        (message(99, [0], tag(99, b"x", b"\x0a\x0b\xff\xff\xff\xff\x01\x00")), "ends inside"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_names_its_cause_and_disturbs_nothing(parts, cause):
    stream = decoder(key="iq")
    stream.decode([b"iq", *message(0, range(5))])
    with pytest.raises(ProtocolError, match=cause):
        stream.decode(parts)
    assert sweeps_of(stream.decode([b"iq", *message(5, range(5, 12))])) == [0]


def test_tags_nobody_asked_for_are_named():
    with pytest.raises(ProtocolError, match="pass_tags = true"):
        decoder(False).decode(message(0, range(12)))


def test_damage_raises_only_protocol_error():
    rng = np.random.default_rng(1)
    [good] = message(0, range(30), rx_time(0, 0), rx_rate(0), rx_time(7, 9), rx_rate(9, 2e6))
    stream = decoder()
    for _ in range(3000):
        data = np.frombuffer(good, "u1").copy()
        data[rng.integers(0, len(good) - 110, 2)] = rng.choice([*range(14), 0x7F, 0xF0, 0xFF], 2)
        try:
            blocks = stream.decode([data.tobytes()])
        except ProtocolError:
            continue
        assert all(b.lost_before >= 0 and 0 < b.t_ns < 2**63 for b in blocks)


def test_a_set_rate_overrules_the_tag():
    tags = rx_time(0, 0), rx_rate(0, 8 * RATE_HZ), rx_time(15, 20), rx_rate(15, 8 * RATE_HZ)
    stream = decoder(sample_rate_hz=RATE_HZ)
    blocks = stream.decode(message(0, [*range(15), *range(20, 40)], *tags))
    assert sweeps_of(blocks) == [0, 2] and stream.warning is None
    assert blocks[1].t_ns == EPOCH_S * 10**9 + 24_000


def test_rx_time_can_be_overruled_for_a_radio_that_pauses():
    tags = rx_rate(0), *(rx_time(item, 777 * item) for item in range(24))
    stream = decoder(use_rx_time=False)
    [block] = stream.decode(message(0, range(24), *tags))
    assert sweeps_of([block]) == [0, 1] and (block.t_ns, stream.warning) == (ARRIVAL_NS, None)


def test_one_receiver_may_repeat_its_tags_once_it_is_declared():
    stream = decoder(receivers=Receivers())
    stream.decode(message(0, range(24), *[rx_time(0, 0), rx_rate(0)] * 2))
    assert stream.warning is None


def test_receivers_whose_times_differ_are_flagged():
    stream = decoder(receivers=Receivers(("v", "h")), sample_rate_hz=RATE_HZ)
    [block] = stream.decode(message(0, range(12), rx_time(0, 0), rx_time(0, 3)))
    assert block.alignment_unknown and "same sample and time" in stream.warning


@seeded
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 3, 5, 6, 17]))
def test_two_receivers_stay_in_step_through_any_cuts_and_drops(seed, turn):
    rng = np.random.default_rng(seed)
    truth = np.arange(10 * turn * SWEEP).reshape(-1, 2, SWEEP // 2)
    items = truth.swapaxes(0, 1).reshape(2, -1, turn).swapaxes(0, 1).ravel()
    cuts = np.unique([0, len(items), *rng.integers(0, len(items), 15)])
    stream, blocks = decoder(receivers=Receivers(("v", "h"), turn)), []
    dropped = rng.integers(len(cuts) - 1)
    for n, (first, end) in enumerate(pairwise(cuts)):
        if n != dropped:
            blocks += stream.decode(message(first, items[first:end]))
    rounds = slice(
        cuts[dropped] // (2 * turn) * 2 * turn, -(-cuts[dropped + 1] // (2 * turn)) * 2 * turn
    )
    assert sweeps_of(blocks) == sorted(set(range(len(truth))) - set(items[rounds] // SWEEP))
