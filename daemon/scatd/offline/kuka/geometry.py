"""Where a KuKa file looked: its angles from the headers, and its height from the echo."""

from dataclasses import dataclass, replace

import numpy as np

from scatd.dsp.profile import range_profile
from scatd.files.kuka import KukaFile
from scatd.offline.kuka.instrument import SAMPLED_SWEEPS, blocks_of
from scatd.offline.source import Segment, Source
from scatd.processing.parameters import Parameters
from scatd.processing.placing import place
from scatd.terrain.placement import centre_of
from scatd_protocol import Refused, Terrain

MAX_SPREAD_DEG = 0.5  # from a dwell's first sweep
_SHORTEST_DWELL = 0.25  # of the usual one; shorter ones are the pedestal on its way
_NEAREST_M = 0.8  # nearer echoes are the antenna's own
_HEIGHT_ROUNDS = 3
_HEIGHT_TOLERANCE = 0.002


@dataclass(frozen=True)
class Dwell:
    """Consecutive sweeps at one incidence."""

    sweeps: range
    incidence_deg: float

    @property
    def sampled(self) -> range:
        return self.sweeps[:: 1 + (len(self.sweeps) - 1) // SAMPLED_SWEEPS // 2]


def dwells_of(file: KukaFile, incidence_deg: float | None) -> list[Dwell]:
    """One for a staring file, whose angle `incidence_deg` overrules; several for a scan."""
    everything, elevation_deg = range(len(file.t_ns)), file.elevation_deg
    known_deg = elevation_deg[np.isfinite(elevation_deg)]
    if file.is_scan:
        if incidence_deg is not None:
            raise Refused(
                f"{file.path} scans from {known_deg.min():.0f}° to {known_deg.max():.0f}°, and "
                "gives a record for each angle",
                "Leave --incidence-deg out.",
            )
        return _scanned(elevation_deg)
    if incidence_deg is None:
        known_deg = known_deg if known_deg.size else file.tilt_deg[np.isfinite(file.tilt_deg)]
        if not known_deg.size:
            raise Refused(f"{file.path} has no angles", "Give --incidence-deg.")
        incidence_deg = round(abs(float(known_deg.mean())), 2)
    return [Dwell(everything, incidence_deg)]


def peak_m(file: KukaFile, dwell: Dwell, parameters: Parameters) -> float:
    """The range of the strongest co-polarized echo."""
    responses = parameters.frontend.responses(file.channels(_slice(dwell.sampled)))
    profiles = [range_profile(parameters.waveform, each) for each in responses]
    range_m, power = profiles[0][0], np.mean([each for _, each in profiles], axis=0)
    copol = power[:, 0, 0] + power[:, 1, 1]
    return float(range_m[np.where(range_m > _NEAREST_M, copol, 0).argmax()])


def centred_height_m(file: KukaFile, dwell: Dwell, parameters: Parameters) -> float:
    """The height that puts the footprint's centre on the echo's. Its peak is only speckle."""
    height_m = parameters.measurement.height_m
    assert height_m is not None
    for _ in range(_HEIGHT_ROUNDS):
        trial = {"height_m": height_m, "looks": len(dwell.sampled), "sweeps": 1, "subbands": 1}
        trial |= {"distance_m": 0}
        measurement = parameters.measurement.model_copy(update=trial)
        blocks = blocks_of(file, dwell.sampled)
        source = Source(file.path, [Segment(replace(parameters, measurement=measurement), blocks)])
        record = next((each for each in source.records() if isinstance(each, Terrain)), None)
        if not (record and record.echo_range_m and record.gate_edges_m):
            break
        assert record.range_m is not None
        assert record.backscatter is not None
        # By vv alone, as hh's own delay is known only with the matrices.
        before_m, echo_m = height_m, centre_of(record.range_m, record.backscatter[:, 0, 0])
        footprint = place(parameters.waveform, measurement, parameters.beam).footprint
        height_m *= echo_m / footprint.mean_range_m(record.gate_edges_m[1])
        if abs(height_m / before_m - 1) < _HEIGHT_TOLERANCE:
            break
    return round(height_m, 3)


def _scanned(elevation_deg: np.ndarray) -> list[Dwell]:
    starts = [0]
    for index, angle_deg in enumerate(elevation_deg[1:], 1):
        if not abs(angle_deg - elevation_deg[starts[-1]]) <= MAX_SPREAD_DEG:
            starts.append(index)
    runs = map(range, starts, [*starts[1:], len(elevation_deg)])
    known = [run for run in runs if np.isfinite(elevation_deg[run.start])]
    lengths = [len(run) for run in known]
    shortest = _SHORTEST_DWELL * np.median(np.repeat(lengths, lengths))
    return [
        Dwell(run, round(abs(float(np.median(elevation_deg[_slice(run)]))), 2))
        for run in known
        if len(run) > shortest
    ]


def _slice(sweeps: range) -> slice:
    return slice(sweeps.start, sweeps.stop, sweeps.step)
