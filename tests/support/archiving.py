"""The real Archiver, fed numbered records with no daemon."""

from scatd.config import Config, parse
from scatd.simulation.processes import wait_for
from scatd.store.archive import read_records
from scatd.store.archive.archiver import Archiver
from scatd_protocol import codec

RADAR = {"waveform": "stepped", "start_hz": 1e9, "stop_hz": 2e9, "samples": 201}


def config_for(folder, **archive):
    sections = {"radar": RADAR, "storage": {"directory": str(folder)}}
    return parse(Config, sections | {"archive": {"commit_s": 0.05} | archive})


class Feeder(Archiver):
    def __init__(self, folder, run_id="a", **archive):
        super().__init__(config_for(folder, **archive), run_id)
        self.run_id, self.serial = run_id, 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def feed(self, count=1, topic="note", size=0, t_ns=None):
        for _ in range(count):
            record = {"v": 1, "run_id": self.run_id, "seq": self.serial, "serial": self.serial}
            record |= {"t_ns": self.serial if t_ns is None else t_ns, "padding": b"p" * size}
            self.add(topic, record, codec.pack(record))
            self.serial += 1

    def reading(self, status):
        def probe():
            (reading,) = self.readings()
            return reading.status == status and reading

        return wait_for(probe, f"the archive's {status}", 20)

    def pages(self, **arguments):
        """The (run_id, serial) of all that fetch gives, and how many it says are lost."""
        found, lost = [], 0
        while True:
            page = self.fetch(arguments).result()
            records = [codec.unpack(body) for _, body in page["records"]]
            found += [(each["run_id"], each["serial"]) for each in records]
            lost += page["lost"]
            if not page["more"]:
                return found, lost
            arguments = arguments | {"after": page["cursor"], "newest": None}


def stored(folder, *arguments, **keywords):
    records = read_records(folder, *arguments, **keywords)
    return [(each.run_id, each.fields["serial"]) for each in records]


def numbered(run_id, *span):
    return [(run_id, serial) for serial in range(*span)]
