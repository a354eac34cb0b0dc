"""An estimator's colour and marker follow from its label alone, so every figure agrees on them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from zlib import crc32

from factorbands._reporting.drawing import LineStyle

# By label, less its star. The colours of the paper's estimators are those that its captions give.
_MARKS = {
    "HR": ("#0066cc", "o"),
    "CS-HAC1": ("#d7191c", "v"),
    "CS-HAC2": ("#dbb000", "^"),
    "AV-SHAC": ("#8a2bb5", "D"),
    "AT-CSR": ("#555555", "s"),
    "AT-CSR (δ=2)": ("#555555", "s"),
    "AT-CSR (δ=1.7)": ("#555555", "<"),
    "AT-CSR (δ=1.4)": ("#777777", ">"),
    "AT-CSR (δ=1)": ("#777777", "d"),
    "AT-CSR (δ=0.5)": ("#b0b0b0", "p"),
}
_NEVER_STARRED = {
    "CSD": ("#1a9641", "s"),
    "iid bootstrap": ("#8c564b", "p"),
    "Wild bootstrap": ("#17becf", "h"),
    "Debiased": ("#e66a00", "P"),
    "Debiased [1]": ("#f2b27e", "X"),  # Its first version, where it stands beside a later one.
}
_OTHER_COLOURS = (
    *("#009e73", "#cc79a7", "#56b4e9", "#9aa51b", "#882255", "#332288"),
    *("#e7298a", "#006d77", "#a6761d", "#111111", "#f4978e"),
)
_OTHER_MARKERS = "os^Dv<>Xh"
_LINES = ("-", "--", "-.", ":")


def style_of(label: str) -> LineStyle:
    """The marker is hollow where subsampling is possible and was left out."""
    if label in _NEVER_STARRED:
        colour, marker = _NEVER_STARRED[label]
        return LineStyle(colour, marker=marker)
    unstarred = label.replace("*", "")
    draw = crc32(unstarred.encode(errors="replace"))
    other = _OTHER_COLOURS[draw % len(_OTHER_COLOURS)], _OTHER_MARKERS[draw % len(_OTHER_MARKERS)]
    colour, marker = _MARKS.get(unstarred, other)
    return LineStyle(colour, marker=marker, fillstyle="full" if "*" in label else "none")


def styles_of(labels: Iterable[str]) -> dict[str, LineStyle]:
    """Estimators of one figure that share a colour get different lines, starred ones first."""
    styles = {label: style_of(label) for label in labels}
    used: Counter[str] = Counter()
    for label in sorted(styles, key=lambda label: "*" not in label):
        colour = styles[label].color
        styles[label] = replace(styles[label], linestyle=_LINES[used[colour] % len(_LINES)])
        used[colour] += 1
    return styles
