"""Time-outs, unplugging and power cycles: every sweep that is delivered is whole and right."""

import time
from contextlib import closing

import numpy as np
import pytest

from scatd.simulation.processes import wait_for
from scatd_hw.analysers.acquirer import Acquirer
from scatd_hw.emulators.instrument import InstrumentEmulator
from support.analysers import emulated, setup_for
from support.rig import ROD, target


def stall(front_end):
    front_end.analyser.stall_s = 2.0


def unplug_within_a_trace(front_end):
    front_end.analyser.stall_s = 60
    wait_for(lambda: not front_end.analyser.stall_s, "half a trace")
    front_end.analyser.unplug()
    time.sleep(0.2)
    front_end.analyser.plug()


def power_cycle(front_end):
    for each in filter(None, (front_end.analyser, front_end.switch)):
        each.power_cycle()


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(model, marks=[] if model == "pna" else pytest.mark.long)
        for model in ("pna", "fieldfox", "librevna", "nanovna-h", "nanovna-v2")  # each driver
    ],
)
def test_it_sets_everything_up_again(model, tmp_path):
    delivered = []

    def deliver(seq, sweep):
        delivered.append((seq, sweep.samples))
        time.sleep(0.03)

    def is_sweeping(since):
        return [seq for seq, _ in delivered[since:]].count(0) and delivered[-1][0] > 0

    with emulated(model, tmp_path) as front_end:
        front_end.show([target("cylinder", **ROD)])
        setup = setup_for(front_end, analyser={"timeout_s": 1})
        with closing(Acquirer(setup, deliver)) as acquirer:
            wait_for(lambda: is_sweeping(0), "the first sweeps", 20)
            for mishap in stall, unplug_within_a_trace, power_cycle:
                since = len(delivered)
                mishap(front_end)
                wait_for(lambda since=since: is_sweeping(since), mishap.__name__, 20)
            assert (acquirer.problem, acquirer.refusal) == (None, None)
    for _, samples in delivered:
        np.testing.assert_allclose(samples, delivered[0][1], atol=5e-7)


def test_it_waits_for_an_instrument_that_is_off_and_names_it(tmp_path):
    delivered = []
    with emulated("nanovna-v2", tmp_path) as front_end:
        front_end.switch.unplug()
        with closing(Acquirer(setup_for(front_end), lambda *it: delivered.append(it))) as acquirer:
            assert "numato at" in wait_for(lambda: acquirer.problem, "a complaint")
            assert not delivered
            front_end.switch.plug()
            wait_for(lambda: delivered, "a sweep", 20)


class Babbler(InstrumentEmulator):
    def _power_on(self):
        self._rng = np.random.default_rng(1)

    def _answer(self, port):
        port.read(1)
        return self._rng.bytes(300)


@pytest.mark.long
@pytest.mark.parametrize("model", ["pna", "librevna", "nanovna-h", "nanovna-v2"])
def test_nonsense_gives_a_complaint_and_no_sweep(model, tmp_path):
    address = str(tmp_path / "babbler") if "nano" in model else "127.0.0.1:0"
    delivered = []
    with emulated(model, tmp_path) as front_end, Babbler(address) as babbler:
        setup = setup_for(front_end, analyser={"address": babbler.address, "timeout_s": 0.5})
        with closing(Acquirer(setup, lambda *it: delivered.append(it))) as acquirer:
            assert f"{model} at" in wait_for(lambda: acquirer.problem, "a complaint")
    assert not delivered
