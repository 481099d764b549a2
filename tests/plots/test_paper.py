import numpy as np
import pytest

from scatd.cli.main import main
from scatd.simulation.comparison import Comparison
from scatd.simulation.figures import FIGURES


@pytest.mark.long
def test_the_figures_are_drawn_and_the_stct_meets_the_papers_statements(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr("scatd.cli.paper.unwind_on_signals", lambda: None)  # they are pytest's
    # Drawing is slow, so one of each kind will do. The table still has them all.
    monkeypatch.setattr("scatd.plots.paper.FIGURES", {n: FIGURES[n] for n in (4, 6, 15)})
    monkeypatch.setattr("scatd.plots.paper.OVERVIEW", (6, 15))
    assert main(["paper", f"--output={tmp_path}/new"]) == 0
    files = sorted((tmp_path / "new").iterdir())
    assert [it.stem for it in files] == ["fig04", "fig06", "fig15", "overview"]
    assert all(it.read_bytes().startswith(b"\x89PNG") for it in files)
    rows = [it.split() for it in capsys.readouterr().out.splitlines() if it.startswith("Fig.")]
    iact, stct = ({int(row[1]): float(row[at]) for row in rows} for at in (-4, -2))
    assert list(stct) == list(range(4, 16))
    stated = {4: 0.3, 5: 2, 6: -50, 9: -50, 11: 0.4, 12: 0.4, 13: 0.4, 14: 5, 15: 5}
    assert all(stct[number] < limit for number, limit in stated.items())
    assert iact[6] == pytest.approx(-25 + 6, abs=1.5)  # a sphere returns 2C
    assert iact[15] > stated[15]


def test_each_figure_reads_its_own_error_even_across_180_degrees():
    theory = np.tile(np.array([[1, -0.5], [-0.5, -1]], complex), (5, 1, 1))
    s = theory * np.exp(0.7j)
    s[2] *= 10 ** (np.array([[0.1, 0.2], [0, -0.3]]) / 20)
    s[3] *= np.exp(1j * np.radians([[0, 4], [0, -2]]))
    comparison = Comparison("", np.arange(5), theory, np.zeros((2, 2)), {"STCT": s})
    expected = {4: 0.3, 9: 20 * np.log10(0.5) + 0.1, 11: 0.1, 12: 0.3, 13: 0.2, 14: 2, 15: 4}
    assert {n: FIGURES[n].worst(comparison, "STCT") for n in expected} == pytest.approx(expected)


def test_a_file_is_no_folder(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["paper", f"--output={tmp_path}/taken"]) == 1
    out, err = capsys.readouterr()
    assert not out
    assert "cannot be written" in err
