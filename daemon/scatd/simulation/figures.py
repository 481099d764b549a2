"""What each of the paper's Figs. 4-15 shows, and how far each technique is from theory in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scatd.dsp.profile import decibels
from scatd.simulation.comparison import Comparison
from scatd.simulation.report import TECHNIQUES

_INDEX = {"vv": (0, 0), "vh": (0, 1), "hh": (1, 1)}
_FORMS = {"level": "{:.3f} dB", "phase": "{:.2f} deg", "leak": "{:.1f} dB"}


@dataclass(frozen=True)
class PaperFigure:
    number: int
    target: str  # a Comparison's label
    kind: Literal["level", "phase", "leak"]  # the last two are relative to vv
    elements: tuple[str, ...]

    @property
    def quantity(self) -> str:
        forms = {"level": "cross section, {}", "phase": "phase of {}/vv", "leak": "level of {}/vv"}
        return forms[self.kind].format(" and ".join(self.elements))

    def comparison(self, comparisons: Sequence[Comparison]) -> Comparison:
        return next(each for each in comparisons if each.label == self.target)

    def curves(self, s: np.ndarray, theory: np.ndarray) -> np.ndarray:
        """[element, F], in dBsm, dB or degrees. A phase lies within 180° of the theory's."""
        values, truth = (np.array([it[:, *_INDEX[e]] for e in self.elements]) for it in (s, theory))
        if self.kind == "level":
            return decibels(4 * np.pi * abs(values) ** 2)
        values, truth = values / s[:, 0, 0], truth / theory[:, 0, 0]
        if self.kind == "leak":
            return decibels(abs(values) ** 2)
        return np.degrees(np.unwrap(np.angle(truth)) + np.angle(values / truth))

    def worst(self, comparison: Comparison, technique: str) -> float:
        """The largest error at any frequency; for a leak, its highest level."""
        theory = comparison.theory
        curves = self.curves(comparison.s[technique], theory)
        errors = curves if self.kind == "leak" else abs(curves - self.curves(theory, theory))
        return float(errors.max())

    def worst_in_words(self, comparison: Comparison, technique: str) -> str:
        return _FORMS[self.kind].format(self.worst(comparison, technique))


_SPHERE, _UPRIGHT, _TILTED = "6-inch sphere", "cylinder at 0 deg", "cylinder at 45 deg"
FIGURES = {
    each.number: each
    for each in (
        PaperFigure(4, _SPHERE, "level", ("vv", "hh")),
        PaperFigure(5, _SPHERE, "phase", ("hh",)),
        PaperFigure(6, _SPHERE, "leak", ("vh",)),
        PaperFigure(7, _UPRIGHT, "level", ("vv",)),
        PaperFigure(8, _UPRIGHT, "level", ("hh",)),
        PaperFigure(9, _UPRIGHT, "leak", ("vh",)),
        PaperFigure(10, _UPRIGHT, "phase", ("hh",)),
        PaperFigure(11, _TILTED, "level", ("vv",)),
        PaperFigure(12, _TILTED, "level", ("hh",)),
        PaperFigure(13, _TILTED, "level", ("vh",)),
        PaperFigure(14, _TILTED, "phase", ("hh",)),
        PaperFigure(15, _TILTED, "phase", ("vh",)),
    )
}


def table(comparisons: Sequence[Comparison]) -> Iterator[str]:
    yield f"{'SIMULATED, worst error at any frequency':54}{TECHNIQUES[0]:>12}{TECHNIQUES[1]:>12}"
    for figure in FIGURES.values():
        comparison = figure.comparison(comparisons)
        cells = "".join(f"{figure.worst_in_words(comparison, name):>12}" for name in TECHNIQUES)
        yield f"Fig. {figure.number:<4}{figure.target:20}{figure.quantity:25}{cells}"
    yield "In Figs. 6 and 9 theory gives no vh at all, so the figure is its highest level."
