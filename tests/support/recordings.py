"""A small recording with every kind of break, and sweeps in a form that can be compared."""

import numpy as np

from scatd.files.recording import RecordingWriter
from scatd_hw.digitizer.block import Block

T_NS = 1_700_000_000_123_456_789
MS = 1_000_000


def live_blocks(samples=4, sweeps=5, doubt=False):
    """Two blocks that join, then a gap of 7 sweeps, then a restart."""
    blocks = []
    for index, (seq, t_ms, marks) in enumerate(
        [
            (100, 0, {}),
            (100 + sweeps, sweeps, {}),
            (107 + 2 * sweeps, 7 + 2 * sweeps, {"lost_before": 7}),
            (0, 50 + 3 * sweeps, {"restarted": True, "alignment_unknown": doubt}),
        ]
    ):
        rows = (np.arange(sweeps * 10 * samples) * 37 + index) % 2001 - 1000
        rows = rows.astype("<i2").reshape(sweeps, 5, -1)
        channels = rows[:, :4].reshape(sweeps, 2, 2, -1)
        blocks.append(Block(seq, T_NS + t_ms * MS, MS, "ci16_le", [channels], rows[:, 4], **marks))
    return blocks


def record(stem, blocks, **about):
    writer = RecordingWriter(stem, blocks[0], about)
    for block in blocks:
        writer.add(block)
    writer.close()
    return writer.meta_path


def each_sweep(blocks):
    return [
        (
            (it.seq, it.t_ns, it.lost_before, it.restarted, it.alignment_unknown),
            (it.datatype, it.samples.tolist(), it.loop.tolist()),
        )
        for block in blocks
        for it in block.pieces(lambda: 1)
    ]
