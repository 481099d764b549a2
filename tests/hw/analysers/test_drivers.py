"""Each driver against its emulator: the right numbers, or none."""

import fcntl
import struct
import termios
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest

from scatd_hw.analysers.channels import shortest_order
from scatd_hw.analysers.driver import NotAsAsked
from scatd_hw.analysers.session import Session
from scatd_hw.port import SerialPort
from scatd_hw.sim.instrument import Echo
from scatd_hw.switches.modem_lines import ModemLines
from support.analysers import NAMES, RADAR, WIRING, emulated, setup_for


def lopsided(range_m):
    """Unlike any real target, it tells vh from hv."""
    return [Echo(lambda hz: np.tile([[1, 0.5j], [-0.2, 0.8]], (len(hz), 1, 1)), range_m)]


@contextmanager
def session_with(front_end, **changes):
    with closing(Session(setup_for(front_end, **changes), threading.Event())) as session:
        session.name = session.set_up()
        yield session


def assert_true_to(front_end, sweep):
    truth = front_end.responses(RADAR.start_hz, RADAR.stop_hz, RADAR.samples)
    expected = np.reshape([truth[name] for name in NAMES], (2, 2, -1))
    np.testing.assert_allclose(sweep.samples, expected, atol=3e-7)
    if "loop" in front_end.sections["analyser"]:
        np.testing.assert_allclose(sweep.loop, truth["loop"], atol=3e-7)


@pytest.mark.parametrize("model", WIRING)
def test_each_sweep_is_raw_fresh_and_in_order(model, tmp_path):
    with emulated(model, tmp_path, pace=0.02) as front_end, session_with(front_end) as session:
        for range_m in 5, 7:
            front_end.show(lopsided(range_m))
            assert_true_to(front_end, session.sweep())


@pytest.mark.parametrize(
    ("model", "section", "keys", "words"),
    [
        ("pna", "radar", {"stop_hz": 26e9}, "20000000000 in place of 26000000000 for .radar"),
        ("pna", "analyser", {"power_dbm": 10}, "3 in place of 10 for .analyser. power_dbm"),
        ("pna", "analyser", {"commands": ["SOUR:NONE 1"]}, "SOUR:NONE 1.*Undefined header"),
        ("pna", "analyser", {"model": "ena"}, "Undefined header"),
        ("ena", "radar", {"samples": 2001}, "1601 in place of 2001 for .radar. samples"),
        ("znb", "analyser", {"if_bandwidth_hz": 2000}, "3000 in place of 2000"),
        ("copper-mountain", "analyser", {"loop": "S43"}, "S43.*Illegal"),
        ("librevna", "radar", {"stop_hz": 7e9}, "6000000000 in place of 7000000000"),
        ("librevna", "analyser", {"loop": "S43"}, "refuses.*S43"),
        ("nanovna-h", "radar", {"samples": 801}, "exceeds range 401"),
        ("nanovna-h", "analyser", {"if_bandwidth_hz": 3000}, "4000 in place of 3000"),
        ("nanovna-v2", "radar", {"samples": 2001}, "1024 in place of 2001"),
    ],
)
def test_what_does_not_hold_is_refused(model, section, keys, words, tmp_path):
    with (
        emulated(model, tmp_path) as front_end,
        pytest.raises(NotAsAsked, match=words),
        session_with(front_end, **{section: keys}) as session,
    ):
        session.sweep()


def _swap_traces(analyser):
    _, second, third, _ = analyser.traces
    analyser.traces |= {second: analyser.traces[third], third: analyser.traces[second]}


@pytest.mark.parametrize(
    ("model", "harm", "words"),
    [
        ("pna", lambda it: _swap_traces(it.analyser), "no trace of S32"),
        ("ena", lambda it: _swap_traces(it.analyser), "PAR2:DEF S12"),
        ("ena", lambda it: it.analyser.settings.update({"SENS:FREQ:STOP": "2e9"}), "stop_hz"),
        ("znb", lambda it: it.analyser.settings.update({"SENS:CORR:STAT": "1"}), "CORR:STAT"),
        ("librevna", lambda it: setattr(it.analyser, "has_device", False), "USB cable"),
        ("librevna", lambda it: it.analyser.settings.update({"DEV:STA:ADCOVER": "TRUE"}), "overl"),
        ("fieldfox", lambda it: setattr(it.switch, "has_supply", False), "24 V"),
        ("nanovna-v2", lambda it: it.switch.coils.reverse(), "numato at .* 00 in place of 10"),
    ],
)
def test_a_disturbed_sweep_is_withheld(model, harm, words, tmp_path):
    with emulated(model, tmp_path) as front_end, session_with(front_end) as session:
        session.sweep()
        harm(front_end)
        with pytest.raises((OSError, NotAsAsked), match=words):
            session.sweep()


def test_one_relay_moves_at_a_time_and_none_between_sweeps(tmp_path):
    with emulated("nanovna-h", tmp_path) as front_end, session_with(front_end) as session:
        for _ in range(4):
            session.sweep()
        assert front_end.switch.moves == 4 * 3
    assert shortest_order(["0", "1", "0", "1"]) == ["0", "1"]


def test_a_radar_that_declares_its_switching_keeps_one_order(tmp_path):
    with (
        emulated("nanovna-h", tmp_path) as front_end,
        session_with(front_end, radar={"switching": "transmit"}) as session,
    ):
        for _ in range(2):
            session.sweep()
            assert front_end.switch.coils[:2] == [1, 0]


def test_a_second_driver_leaves_a_serial_port_alone(tmp_path):
    with emulated("nanovna-v2", tmp_path) as front_end, session_with(front_end) as session:
        with pytest.raises(OSError, match="another program has it open"):
            Session(setup_for(front_end), threading.Event())
        assert_true_to(front_end, session.sweep())


def test_a_falling_sweep_is_measured_rising_and_turned_round(tmp_path):
    falling = {"start_hz": RADAR.stop_hz, "stop_hz": RADAR.start_hz}
    with emulated("ena", tmp_path) as front_end, session_with(front_end, radar=falling) as session:
        front_end.show(lopsided(5))
        sweep = session.sweep()
    assert_true_to(front_end, sweep._replace(samples=sweep.samples[..., ::-1]))


def test_four_way_switches_take_the_numbers_of_their_ports(tmp_path):
    states = dict(zip(NAMES, ("13", "14", "23", "24"), strict=True))
    with emulated("fieldfox", tmp_path, states=states) as front_end:
        front_end.switch.model = "RC-2SP4T-A18"
        front_end.show(lopsided(5))
        with session_with(front_end) as session:
            assert_true_to(front_end, session.sweep())
    assert "N9918A" in session.name
    assert "RC-2SP4T-A18" in session.name


def test_rts_and_dtr_are_two_relays(tmp_path, monkeypatch):
    """A pseudo-terminal has no such lines, so the kernel's part is played here."""
    lines = {"bits": termios.TIOCM_RTS | termios.TIOCM_DTR}

    def ioctl(_, request, argument):
        (bits,) = struct.unpack("i", argument)
        if request == termios.TIOCMBIS:
            lines["bits"] |= bits
        elif request == termios.TIOCMBIC:
            lines["bits"] &= ~bits
        return struct.pack("i", lines["bits"])

    with (
        emulated("nanovna-h", tmp_path) as front_end,
        closing(SerialPort(front_end.switch.address, 1, threading.Event())) as port,
    ):
        switch = ModemLines(port, 2)
        with pytest.raises(OSError, match="RTS and DTR cannot be used"):
            switch.set_up()
        monkeypatch.setattr(fcntl, "ioctl", ioctl)
        switch.set("10", None)
        assert (lines["bits"], switch.read()) == (termios.TIOCM_RTS, "10")
        switch.set("01", "10")
        assert (lines["bits"], switch.read()) == (termios.TIOCM_DTR, "01")


@pytest.mark.long
def test_a_visa_resource_is_as_good_as_a_socket(tmp_path):
    with emulated("pna", tmp_path) as front_end:
        front_end.show(lopsided(5))
        resource = f"TCPIP::{front_end.analyser.address.replace(':', '::')}::SOCKET"
        with session_with(front_end, analyser={"address": resource}) as session:
            sweep = session.sweep()
        assert b"\n" in sweep.samples.tobytes()
        assert_true_to(front_end, sweep)
