"""Every power cut that could strike a script, or a daemon at work."""

import hashlib
import os
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pytest

from scatd.service.daemon import Daemon
from scatd.simulation import processes
from scatd.store import history
from scatd.store.archive import read_records, read_runs
from scatd.store.state import Store
from scatd_protocol import codec
from support.disk import Disk, image_of, restore
from support.rig import Rig
from support.strace import Tracer


def cuts_of(script, card):
    """Each line that the script prints is an acknowledgement. Returns those, and the cuts."""
    tracer, disk = Tracer(card.parent), Disk(card)
    command = [*tracer.prefix(), sys.executable, "-c", script, card]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    lines = subprocess.check_output(command, env=env, text=True, timeout=100).splitlines()
    calls = tracer.calls()
    printed = [it for it in calls if it.name == "write" and it.arguments[0].startswith("1<")]
    return lines, disk.cuts(calls, [it.began_s for it in printed if b"\n" in it.arguments[1]])


def digest(directory):
    """Of every value that a reader of the archive gets."""
    bodies = (codec.pack(each.fields) for each in read_records(directory))
    return hashlib.sha256(b"".join(bodies)).hexdigest()


def _but_the_archive(image):
    return {path: it for path, it in image.items() if "archive" not in path.parts}


def in_force(directory):
    state = history.read_state(directory)
    return {name: getattr(it, "id", it) for name, it in vars(state).items()}


class Day:
    """A traced daemon, and what its store held each time that it said a command was done."""

    def __init__(self, card, radar, **sections):
        self.card, self.directory = card, card / "lib/scatd/state"
        self.tracer, self.disk = Tracer(card.parent), Disk(card)
        self.rig = Rig(
            card.parent,
            radar,
            storage={"directory": str(self.directory)},
            archive={"commit_s": 600},
            **sections,
        )
        self.heard_s, self.states, self.files = [], [in_force(self.directory)], [{}]

    def start(self, resources):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(processes, "COMMAND", (*self.tracer.prefix(), *processes.COMMAND))
            resources.enter_context(self.rig)
        self.done()

    def ask(self, command, **arguments):
        result = self.rig.controller.request(command, **arguments)
        self.done()
        return result

    def done(self):
        self.heard_s.append(time.time())
        self.states.append(in_force(self.directory))
        self.files.append(_but_the_archive(image_of(self.card)))

    def cuts(self):
        """A command counts as done from the moment that its answer was sent."""
        assert self.rig.stop() == 0
        calls = self.tracer.calls()
        control = self.rig.sections["control"]["endpoint"].removeprefix("tcp://") + "->"
        sent_s = [it.began_s for it in calls if it.name == "sendto" and control in it.arguments[0]]
        return self.disk.cuts(calls, [max(s for s in sent_s if s < it) for it in self.heard_s])

    def check_every_cut(self):
        left = self.card.with_name("left")
        directory = left / self.directory.relative_to(self.card)
        self.rig.configure(storage={"directory": str(directory)})
        # The archive has its own test, so one of its states will do for each of the rest.
        cuts = {(count, *_but_the_archive(it).items()): it for count, it in self.cuts()}
        for (count, *_), image in cuts.items():
            assert not [path for path, it in self.files[count].items() if image.get(path, 0) != it]
            restore(image, left)
            assert in_force(directory) in self.states[count : count + 2]
            with closing(Store(directory)) as store:
                assert not [it for it in store.problems if "set aside" in it]
            runs = len(read_runs(directory))
            with ExitStack() as resources:
                Daemon(self.rig.config_path, resources)
            assert len(read_runs(directory)) == runs + 1
            assert not list(directory.rglob("*damaged*"))
