import time

import numpy as np
import pytest
import zmq

from scatd.cli.main import main
from scatd.simulation import faults
from scatd.simulation.processes import Child, free_ports, next_record
from scatd_hw.sim.faults import FAULTS
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Profile, Refused
from scatd_protocol.frames import decode_header
from support.rig import Rig, target


@pytest.mark.long
def test_a_rehearsal_from_the_command_line(tmp_path, capsys):
    (port,) = free_ports(1)
    radar = Instrument(start_hz=1.1e9, stop_hz=1.6e9, waveform="fmcw", sweep_s=1e-4)
    with Rig(tmp_path, radar, simulate=False, measurement={"range_m": 20.0}) as rig:
        options = [f"--port={port}", "--rate-hz=3000", f"--config={rig.config_path}"]
        simulator = Child("simulate", "--datatype=ri16_le", *options, log=tmp_path / "sim.log")

        def show(words):
            code = main(["scene", *words.split(), f"--port={port}"])
            shown_ns = time.time_ns()
            with rig.subscriber("profile") as records:
                next_record(records, Profile, lambda it: it.t_ns > shown_ns + 2e7)
            return code

        try:
            simulator.wait_until_listening(port)
            assert show("sphere --diameter-m -1") == 1
            assert "diameter_m" in capsys.readouterr().err
            assert show("terrain --height-m 8 --incidence-deg 40 --vv-db -8") == 1
            assert "beamwidth_deg" in capsys.readouterr().err
            assert show("sky") == 0
            assert show("empty --electronics 3") == 0
            rig.controller.capture("background")
            assert show("sphere --diameter-m 0.36 --sway-m 0.03") == 0
            with pytest.raises(Refused, match="mov"):
                rig.controller.capture("sphere", diameter_m=0.36, range_m=20.0)
            assert show("sphere --diameter-m 0.36") == 0
            rig.controller.capture("sphere", diameter_m=0.36, range_m=20.0)
            assert show("trihedral --edge-m 0.5 --range-m 20.3") == 0
            look = rig.matrix()
        finally:
            code = simulator.stop()
    assert code == 0
    assert look.echo_range_m == pytest.approx(20.3, abs=0.05)
    rcs_m2 = 4 * np.pi * 0.5**4 / 3 * (look.frequency_hz / 299_792_458) ** 2 * (20 / 20.3) ** 4
    np.testing.assert_allclose(4 * np.pi * abs(look.s[:, 0, 0]) ** 2, rcs_m2, rtol=0.05)


@pytest.mark.parametrize(
    ("sections", "flags", "reason"),
    [
        ({"digitizer": {"format": "gnuradio"}}, [], "scatd's own frames"),
        ({}, ["--datatype=ri16_le"], "complex samples"),
        ({}, ["--port=70000"], "no port 70000"),
        ({}, ["--dish-m=0.01"], "wavelengths across"),
        ({}, ["--fault=dead"], "Choose from dead-receiver"),
        ({}, ["--fault=bursts:often=1"], "it takes level_db"),
        ({}, ["--fault=bursts:share=20"], "share must be from 0 to 1"),
        ({}, ["--fault=turned-phase:angle_deg=nan"], "must be a number"),
        ({}, ["--fault=dead-receiver:receiver=x"], "one of v, h"),
    ],
)
def test_what_cannot_be_simulated_is_refused(tmp_path, capsys, sections, flags, reason):
    config = Rig(tmp_path, **sections).config_path
    assert main(["simulate", *flags, f"--config={config}"]) == 1
    assert reason in capsys.readouterr().err


@pytest.mark.long
def test_the_rig_shows_only_the_new_scene_even_after_a_restart(tmp_path):
    with Rig(tmp_path, digitizer={"socket": "sub"}) as rig:
        calibration = rig.calibrate()["calibration"]
        rig.restart()
        for edge_m in 0.1, 0.2, 0.1:
            echo = target("trihedral", edge_m=edge_m)
            rig.show([echo])
            look = rig.matrix()
            np.testing.assert_allclose(look.s, echo.scattering(look.frequency_hz), atol=0.005)
        assert look.calibration_id == calibration["id"]
        assert rig.stop() == 0


def test_faults_come_and_go_while_the_simulator_runs(tmp_path, capsys):
    (port,) = free_ports(1)
    rig = Rig(tmp_path, simulate=False, digitizer={"socket": "sub"})
    config, pattern = f"--config={rig.config_path}", tmp_path / "horn.csv"
    options = ["--horn-m=0.2", f"--write-pattern={pattern}", "--no-reflection", f"--port={port}"]
    simulator = Child("simulate", *options, "--fault=wrong-clock", config, log=tmp_path / "log")

    def change(words):
        """The exit code, what it said, each channel's r.m.s., and the clock's lead in days."""
        code = main(["scene", f"--port={port}", *words.split()])
        with zmq.Context() as context, context.socket(zmq.SUB) as socket:
            socket.rcvtimeo = 30_000
            socket.subscribe("iq")
            socket.connect(rig.sections["digitizer"]["endpoint"])
            _, header, samples = socket.recv_multipart()
        rms = np.frombuffer(samples, "<i2").reshape(-1, 4, 802).std(axis=(0, 2))
        days = round((decode_header(header).t_ns - time.time_ns()) / 86400e9)
        return code, "".join(capsys.readouterr()), list(rms > 20), days

    try:
        simulator.wait_until_listening(port)
        code, said, heard, days = change("--fault dead-receiver:receiver=v")
        assert (code, heard, days) == (0, [False, False, True, True], -365)
        assert said == "Simulated faults: wrong-clock, dead-receiver.\n"
        code, said, *state = change(
            "--mend all terrain --height-m 5 --incidence-deg 80 --slope-deg 20 --uphill-deg 180"
        )
        assert (code, state) == (1, [heard, days]) and "must meet" in said
        assert change("--mend wrong-clock empty --mend dead-receiver")[2:] == ([True] * 4, 0)
        assert change("sky")[2] == [False] * 4
        assert change("terrain --height-m 2 --incidence-deg 30")[2] == [True] * 4
    finally:
        assert simulator.stop() == 0
    assert pattern.read_text().startswith("frequency_hz,angle_deg,")


def test_a_measured_pattern_is_never_overwritten(tmp_path, capsys):
    (pattern := tmp_path / "horn.csv").write_text("measured")
    config = Rig(tmp_path).config_path
    assert main(["simulate", f"--write-pattern={pattern}", f"--config={config}"]) == 1
    assert "Name a new file" in capsys.readouterr().err and pattern.read_text() == "measured"


def test_each_listed_fault_can_be_typed_back(capsys):
    assert main(["scene", "--list-faults"]) == 0
    listed = capsys.readouterr().out.splitlines()[::2]
    assert repr(faults.changed({}, listed)) == repr({name: it() for name, it in FAULTS.items()})
