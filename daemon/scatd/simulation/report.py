"""The demo's tables, as plain text within 80 columns."""

from collections.abc import Iterator, Sequence

from scatd.calibration.accuracy import is_strong, rcs_dbsm
from scatd.simulation.comparison import PAPER, Comparison, phase_deg, worst_of

TECHNIQUES = ("IACT", "STCT")
_ELEMENTS = {"vv": (0, 0), "hh": (1, 1), "vh": (0, 1)}
_FIGURES = {
    "magnitude error, dB": ("magnitude_db", ".2f"),
    "phase error, deg": ("phase_deg", ".2f"),
    "isolation, dB": ("isolation_db", ".1f"),
}


def report(comparisons: Sequence[Comparison]) -> Iterator[str]:
    yield f"{'SIMULATED, band means':22}{'cross section, dBsm':>32}{'phase from vv, deg':>24}"
    yield _row("", ["theory", "uncal.", *TECHNIQUES, "theory", *TECHNIQUES])
    for comparison in comparisons:
        yield from _target_rows(comparison)
    yield ""
    yield _row("Worst of all targets", ["paper", "", *TECHNIQUES])
    columns = [PAPER, None, *(worst_of(comparisons, name) for name in TECHNIQUES)]
    for label, (figure, style) in _FIGURES.items():
        yield _row(label, [format(getattr(c, figure), style) if c else "" for c in columns])
    yield ""
    yield "uncal. is the raw range profile, scaled so that the 12-inch sphere's vv is true."
    yield "Errors are the worst at any published frequency; isolation is a band mean."


def _target_rows(comparison: Comparison) -> Iterator[str]:
    matrices = [comparison.theory, *(comparison.s[name] for name in TECHNIQUES)]
    levels_dbsm = [rcs_dbsm(s) for s in matrices]
    levels_dbsm.insert(1, comparison.uncalibrated_dbsm)
    label = comparison.label
    for name, element in _ELEMENTS.items():
        cells = [f"{level[element]:.2f}" for level in levels_dbsm]
        if not is_strong(comparison.theory)[element]:
            cells[0] = "none"
        elif name != "vv":
            cells += [f"{phase_deg(s)[element]:z.1f}" for s in matrices]
        yield _row(f"{label:20}{name}", cells)
        label = ""


def _row(label: str, cells: Sequence[str]) -> str:
    return f"{label:22}" + "".join(f"{cell:>8}" for cell in cells)
