import numpy as np
import pytest

from scatd.terrain.independence import independent_looks, probe_cells


def speckle(rng, looks, cells=4):
    return rng.normal(size=(looks, cells, 2, 2)).view(complex)[..., 0] / np.sqrt(2)


def drifting(rng, looks, step):
    echoes = speckle(rng, looks)
    for index in range(1, looks):
        echoes[index] = step * echoes[index - 1] + np.sqrt(1 - step**2) * echoes[index]
    return echoes


def swaying(rng):
    return speckle(rng, 1) * np.exp(2j * np.pi * rng.random((500, 1, 1)))


@pytest.mark.parametrize(
    ("scene", "truth"),
    [
        (lambda rng: speckle(rng, 500), 500),
        (lambda rng: speckle(rng, 5000, cells=1), 5000),
        (lambda rng: drifting(rng, 1000, 0.95), 1000 * (1 - 0.95**2) / (1 + 0.95**2)),
        (lambda rng: speckle(rng, 1).repeat(500, axis=0), 1),
        (swaying, 1),
        (lambda rng: np.tile(speckle(rng, 20), (25, 1, 1)), 20),
    ],
    ids=["moving", "one cell", "creeping", "still", "swaying", "circling"],
)
def test_the_count_is_that_of_the_scene(scene, truth):
    rng = np.random.default_rng(0)
    found = [independent_looks(scene(rng), noise=0) for _ in range(15)]
    assert 0.7 < np.median(found) / truth < 1.45


def test_a_few_stops_are_undercounted_rather_than_overcounted():
    rng = np.random.default_rng(0)
    found = [independent_looks(speckle(rng, 10).repeat(50, axis=0), 0) for _ in range(15)]
    assert 5 < np.median(found) <= 10


def test_noise_does_not_pass_for_new_looks():
    rng = np.random.default_rng(1)
    found = [independent_looks(speckle(rng, 1) + speckle(rng, 500), noise=1) for _ in range(15)]
    assert np.median(found) < 1.5


def test_nothing_counts_as_one_look():
    assert independent_looks(np.zeros((50, 1, 2)), 0) == 1
    assert independent_looks(np.ones((1, 1, 2)), 0) == 1
    assert list(probe_cells(np.zeros(3))) == [0]
