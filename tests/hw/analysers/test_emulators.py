"""scikit-rf's drivers were written against real instruments, and must understand the emulators."""

import os
import socket
from contextlib import closing
from importlib import import_module

import numpy as np
import pytest

from support.analysers import RADAR, emulated
from support.rig import ROD, target


def visa_name(address):
    if address.startswith("/"):
        return f"ASRL{os.path.realpath(address)}::INSTR"
    return f"TCPIP::{address.replace(':', '::')}::SOCKET"


@pytest.fixture
def read_by_scikit_rf(tmp_path, monkeypatch):
    """Gives the channel as scikit-rf reads it, and as it is."""
    import pyvisa
    import skrf

    def open_resource(manager, name, **_):
        # scikit-rf asks before it sets the terminators, which a raw socket needs.
        return opening(manager, name, timeout=5000, read_termination="\n", write_termination="\n")

    opening = pyvisa.ResourceManager.open_resource
    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", open_resource)

    def run(model, driver, read, channel):
        with emulated(model, tmp_path) as front_end:
            front_end.show([target("cylinder", **ROD)])
            client = driver(visa_name(front_end.analyser.address))
            with closing(client._resource):
                if "nano" not in model:
                    client.write("*RST;:INST:SEL 'NA'" if model == "fieldfox" else "*RST")
                client.frequency = skrf.Frequency(1.5, 2.5, RADAR.samples, "GHz")
                network = read(client)
                if "nano" not in model:
                    client.check_errors()
            truth = front_end.responses(RADAR.start_hz, RADAR.stop_hz, RADAR.samples)[channel]
        np.testing.assert_allclose(network.f, RADAR.frequency_hz)
        return network.s[:, 0, 0], truth

    return run


def named_trace(client):
    client.create_measurement("mine", "S32")
    return client.get_measurement("mine")


def second_nanovna_sweep(client):
    client.get_s11_s21()  # scikit-rf keeps the old points at the head of the queue
    return client.get_s11_s21()[1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "driver", "read", "channel"),
    [
        ("pna", "keysight.PNA", named_trace, "vh"),
        ("znb", "rohde_schwarz.ZVA", named_trace, "vh"),
        ("fieldfox", "keysight.FieldFox", lambda it: it.get_snp_network([1, 2]).s21, "vv"),
        ("copper-mountain", "cmt.cobalt.Cobalt", lambda it: it.get_sdata(2, 1), "hv"),
        ("nanovna-v2", "nanovna.NanoVNAv2", second_nanovna_sweep, "vv"),
    ],
)
def test_scikit_rf_reads_the_truth(model, driver, read, channel, read_by_scikit_rf):
    module, _, name = f"skrf.vi.vna.{driver}".rpartition(".")
    got, truth = read_by_scikit_rf(model, getattr(import_module(module), name), read, channel)
    assert abs(truth).mean() > 1e-5
    np.testing.assert_allclose(got, truth, atol=3e-7)


def test_a_careless_client_falls_into_the_traps(tmp_path):
    with emulated("ena", tmp_path, pace=1000) as front_end:
        host, port = front_end.analyser.address.split(":")
        with socket.create_connection((host, int(port))) as client, client.makefile("rw") as talk:

            def ask(line):
                print(line, file=talk, flush=True)
                return talk.readline().strip()

            assert ask("SENS1:SWE:POIN 9999;POIN?;:SYST:ERR?") == '+1601;+0,"No error"'
            assert ask("SENSE1:CORRECTION:STATE?") == "1"
            assert ask("TRIG:SING;:SYST:ERR?").startswith("-211")
            early = ask("TRIG:SOUR BUS;:INIT1:CONT ON;*TRG;*OPC?;:CALC1:SEL:DATA:SDAT?")
            assert not np.array(early.removeprefix("+1;").split(","), float).any()
