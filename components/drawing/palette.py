"""Colours and the styles that several panels share."""

from components.drawing.layers import Style
from models.analysis.stability.spectrum import Spectrum

INK, MUTED, FAINT, GRID, PAPER = "#1b2430", "#66717f", "#aab3bf", "#e9edf2", "#ffffff"
STABLE, UNSTABLE, HIGHLIGHT = "#00795a", "#b3261e", "#f2c200"
THRESHOLD, CYCLE = "#7b3fa0", "#c2185b"
# On a diagram, CYCLE would pass for UNSTABLE.
CYCLE_BRANCH, CHOSEN = "#2b4fc2", "#00a6c8"
RAMP = "#e07b00"
# After Okabe and Ito, whose colours stay apart for colour-blind readers.
SPECIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195")

SLIDER = Style("line", HIGHLIGHT, 3, pointer=True)  # its value, on a plot along that slider
EQUILIBRIA = {
    "stable": Style("markers", INK, 1.5, size=12),
    "unstable": Style("markers", INK, 2, size=11, inside=PAPER),
    "saddle": Style("markers", INK, 2, symbol="diamond", size=11, inside=PAPER),
    "marginal": Style("markers", INK, 2, symbol="square", size=10, inside=FAINT),
}
CYCLES = {
    "stable": Style("line", CYCLE, 4.5),
    "unstable": Style("line", CYCLE, 3.5, dash=(9, 5)),
    "marginal": Style("line", CYCLE, 3.5, dash=(2, 4)),
}
RAMPS = {
    "there": Style("line", RAMP, 7, opacity=0.6),  # a branch on it must still show
    "back": Style("line", INK, 2.6, dash=(2, 4)),
}


def species(index: int) -> str:
    return SPECIES[index % len(SPECIES)]


def marker_name(spectrum: Spectrum) -> str:
    return "saddle" if spectrum.kind == "saddle" else spectrum.stability
