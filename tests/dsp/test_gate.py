import numpy as np
import pytest

from scatd.dsp.gate import Gate
from scatd.dsp.profile import noise_power, range_profile
from scatd.dsp.waveform import Fmcw, Waveform

LIGHT_M_S = 299_792_458.0
S = np.array([[1, 0.1j], [0.1j, -0.7]])


def echoes(frequency_hz, scene, offset_m=0.0):
    """Point echoes {range: amplitude} as a response [2, 2, F]."""
    return S[..., None] * sum(
        amplitude * np.exp(-4j * np.pi * frequency_hz * (range_m + offset_m) / LIGHT_M_S)
        for range_m, amplitude in scene.items()
    )


class Bench:
    def __init__(self, samples=201, snr_db=90, seed=0):
        self.waveform = Waveform(9e9, 10e9, samples, range_offset_m=1.3)
        self.gate = Gate(self.waveform, 10.0, 2.0, self.waveform.calibrated_hz(41))
        self.noise = samples / 10 ** (snr_db / 10)
        self.rng = np.random.default_rng(seed)

    def response(self, scene):
        noise = self.rng.standard_normal((2, 2, 2 * self.waveform.samples)).view(complex)
        clean = echoes(self.waveform.band.frequency_hz, scene, 1.3)
        return clean + np.sqrt(self.noise / 2) * noise

    def look(self, inside, outside=None):
        gated = self.gate(self.response(inside | (outside or {})))
        truth = np.moveaxis(echoes(gated.frequency_hz, inside, -10.0), -1, 0)
        return gated, gated.matrix / 10.0**2 - truth


@pytest.mark.parametrize("samples", [128, 401, 1024, 16384])
@pytest.mark.parametrize("range_m", [9.25, 10.0, 10.43])
def test_echoes_inside_pass_unchanged_beside_far_stronger_ones(samples, range_m):
    gated, error = Bench(samples).look({range_m: 1}, {0.3: 30, 12.5: 10, 16.0: 3})
    assert abs(error).max() < 2e-3
    assert gated.echo_range_m == pytest.approx(range_m, abs=0.005)
    assert not gated.at_edge


def test_a_weak_second_echo_inside_passes_too():
    assert abs(Bench().look({9.6: 1, 10.5: 0.01}, {14: 1})[1]).max() < 1e-3


def test_clutter_at_every_other_range_is_removed():
    rng = np.random.default_rng(5)
    clutter = {range_m: 0.1 * rng.standard_normal() for range_m in rng.uniform(13, 90, 600)}
    assert abs(Bench(1024).look({10.1: 1}, clutter)[1]).max() < 3e-3


@pytest.mark.parametrize(("range_m", "passed"), [(10.9, 1), (11.1, 0)])
def test_an_echo_at_an_edge_is_flagged_and_never_cut_in_two(range_m, passed):
    gated, _ = Bench().look({range_m: 1})
    assert gated.at_edge
    np.testing.assert_allclose(abs(gated.matrix[:, 0, 0]) / 100, passed, atol=0.01)


@pytest.mark.parametrize("snr_db", [15, 30, 60])
def test_the_stated_noise_is_the_actual_noise(snr_db):
    looks = [Bench(snr_db=snr_db, seed=seed).look({10.1: 1}) for seed in range(40)]
    stated = np.mean([gated.variance for gated, _ in looks]) / 10.0**4
    assert np.mean([abs(error) ** 2 for _, error in looks]) == pytest.approx(stated, rel=0.25)


@pytest.mark.parametrize(
    ("inside", "outside"),
    [({10.1: 1}, {14: 1}), ({10.1: 1, 9.2: 0.003}, {}), ({9.3: 1}, {}), ({10.1: 1}, {11.8: 0.01})],
)
def test_the_operator_is_kept_until_the_scene_changes(inside, outside):
    bench = Bench()
    for phase in range(10):
        bench.look({10.1: np.exp(1j * phase)})
    assert bench.gate.designs == 1
    assert abs(bench.look(inside, outside)[1]).max() < 1e-3
    assert bench.gate.designs == 2


def test_silence_and_noise_free_data_stay_finite():
    bench = Bench()
    assert bench.gate(np.zeros((2, 2, 201), complex)).echo_range_m is None
    bench.noise = 0
    assert abs(bench.look({10.2: 1}, {15: 1})[1]).max() < 1e-3


def test_the_noise_floor_ignores_echoes():
    bench = Bench(1024, snr_db=70)
    responses = np.array([bench.response({2: 3, 10: 1, 14: 0.01}) for _ in range(30)])
    np.testing.assert_allclose(
        noise_power(bench.waveform, responses, 9, 11), bench.noise, rtol=0.08
    )


def test_a_real_beat_with_residual_video_phase():
    """The beat is mixed here in the time domain, from a chirp and its delayed copy."""
    sweep_s, delay_s = 20e-6, 2 * 31.3 / LIGHT_M_S
    waveform = Fmcw(9e9, 10e9, 1024, 1.3, is_complex=False, sweep_s=sweep_s)
    t_s = np.linspace(0, sweep_s, 1024)
    sent, echoed = (2 * np.pi * (9e9 * t + 0.5e9 / sweep_s * t**2) for t in (t_s, t_s - delay_s))
    response = waveform.response(np.eye(2)[..., None] * np.cos(sent - echoed))
    gated = Gate(waveform, 30.0, 2.0, waveform.calibrated_hz(21))(response)
    np.testing.assert_allclose(gated.matrix[:, 0, 0] / 30.0**2, 1, atol=2e-3)
    range_m, power = range_profile(waveform, response)
    assert range_m[power[:, 0, 0].argmax()] == pytest.approx(30, abs=0.04)


@pytest.mark.parametrize("samples", [201, 1024, 5000])
def test_the_quick_path_agrees_with_the_plain_one_and_notices_a_change(samples):
    bench, plain = Bench(samples, snr_db=70), Bench(samples).gate
    scenes = [{10.2: 1, 0.3: 10}] * 25 + [{10.2: 1, 0.3: 10, 11.6: 0.02}] * 9 + [{9.4: 1}] * 6
    responses = np.array([bench.response(scene) for scene in scenes])
    runs = list(bench.gate.many(responses))
    expected = [plain(response) for response in responses]
    assert len(runs) < 12
    assert bench.gate.designs == plain.designs == 3
    matrices = np.concatenate([run.matrices for run in runs])
    np.testing.assert_allclose(matrices, [each.matrix for each in expected], atol=1e-4 * 10**2)
    ranges_m = [range_m for run in runs for range_m in run.echo_range_m]
    assert ranges_m == pytest.approx([each.echo_range_m for each in expected], abs=1e-4)
