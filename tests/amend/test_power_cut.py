"""After a power cut at any write of an amendment, the values are all old or all new."""

import shutil
from pathlib import Path

import pytest

from scatd.store.archive import ledger
from scatd_hw.sim.instrument import Instrument
from support.disk import restore
from support.power_cut import cuts_of, digest
from support.season import Season

AMEND = """
import contextlib, pathlib, sys
from scatd.cli.main import main
from support.power_cut import digest

card, since = pathlib.Path(sys.argv[1]), "--since=2026-05-01"
for words in [since, "--sphere-diameter-m=0.3048"], [since, "--height-m=10"], ["--undo=1"]:
    with contextlib.redirect_stdout(sys.stderr):
        assert not main(["amend", *words, "--reason=a test", f"--config={card}/scatd.toml"])
    print(digest(card / "state"), flush=True)
"""


@pytest.mark.long
def test_at_every_write_of_an_amendment(tmp_path):
    season = Season(tmp_path / "card", Instrument(samples=101, stop_hz=9.5e9))
    shutil.copytree(Path(__file__).parent / "samples/first-release", season.state)
    published = digest(season.state)
    amended, cuts = cuts_of(AMEND, season.folder)
    digests = [published, *amended]
    assert len(set(digests)) == 4
    for count, image in cuts:
        left = restore(image, tmp_path / "left") / "state"
        assert (found := digest(left)) in digests[count : count + 2]
        with ledger.opened(left):  # as the next amendment does, which clears up
            pass
        assert digest(left) == found
