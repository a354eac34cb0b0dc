"""Signs that a panel's bands will mislead, each with its cure."""

import numpy as np

from factorbands._errors import (
    Advice,
    DataWarning,
    FactorbandsWarning,
    InferenceWarning,
    Part,
    name_some,
)
from factorbands._fit.panel.sources import Provenance, bound_at, calendar
from factorbands._fit.panel.trends import MOST_EXCLUDED, trend_warning
from factorbands._fit.panel_input import CheckedPanel
from factorbands._model.extraction import Extraction, one_less_leverage
from factorbands._numerics.arrays import Flags
from factorbands._reader.cells import date_label

_WILD = 4  # Times the median date's squared errors.
_FEWEST_DATES = 20  # In a shorter panel, chance alone makes some date look wild.


def concerns(
    pc: Extraction, panel: CheckedPanel, source: Provenance, capped: bool
) -> list[FactorbandsWarning]:
    """``capped`` says that a criterion chose the most factors that it could."""
    found = (
        trend_warning(pc, panel, source),
        _duplicates(pc, panel, source),
        _wild_dates(pc, panel, capped),
        _close_eigenvalues(pc),
    )
    return [warning for warning in found if warning]


def _duplicates(pc: Extraction, panel: CheckedPanel, source: Provenance) -> DataWarning | None:
    # Copies have the same projection, up to sign, so only neighbours in its order are compared.
    lengths = np.sqrt(np.einsum("ti,ti->i", pc.data, pc.data))
    projections = np.abs(np.sin(np.arange(len(pc.data)) ** 2.0) @ pc.data) / lengths
    order = projections.argsort()
    copies: dict[int, list[int]] = {}  # Each run of equal neighbours, by its last place in order.
    for k in np.flatnonzero(np.diff(projections[order]) < 1e-4).tolist():
        i, j = order[k : k + 2]
        # Series with next to no values are filled with much the same common component.
        if pc.observed is not None and (pc.observed[:, i] != pc.observed[:, j]).any():
            continue
        if abs(pc.data[:, i] @ pc.data[:, j]) > (1 - 1e-9) * lengths[i] * lengths[j]:
            copies[k + 1] = [*copies.pop(k, [i]), j]
    if not copies:
        return None
    groups = [panel.series[group] for group in sorted(map(sorted, copies.values()))]
    spare = [name for group in groups for name in group[1:]]
    cure: list[Part] = []
    if panel.series.is_unique and len(spare) <= MOST_EXCLUDED:
        cure = [", with ", source.excluding(spare)]
    return DataWarning(
        "Some series are duplicates up to scale "
        f"({name_some(' = '.join(map(str, group[:4])) for group in groups)}). "
        "A copy adds weight but no information: keep one of each",
        *cure,
        ".",
        kind="duplicates",
        series=spare,
    )


def nearly_tied(pc: Extraction) -> Flags:
    """Factors whose eigenvalue μ is within its sampling error, μ √(2/T), of the next or last."""
    close = close_to_next(pc)
    return np.asarray(np.append(close, False) | np.append(False, close))


def factors_named(flags: Flags) -> str:
    *others, last = map(str, np.flatnonzero(flags) + 1)
    return f"factors {', '.join(others)} and {last}" if others else f"factor {last}"


def close_to_next(pc: Extraction) -> Flags:
    """North's rule of thumb."""
    return np.asarray(-np.diff(pc.eigenvalues) < pc.eigenvalues[:-1] * np.sqrt(2 / len(pc.data)))


def _close_eigenvalues(pc: Extraction) -> InferenceWarning | None:
    close = np.flatnonzero(close_to_next(pc))
    if not len(close) or pc.target == "span":
        return None
    pairs = ", ".join(f"{k + 1} and {k + 2}" for k in close)
    return InferenceWarning(
        f"Factors {pairs} have nearly equal eigenvalues, so another sample could mix or swap "
        "them, and the band of each may be too narrow. Take care in naming them separately. For "
        "bands on what they span, give ",
        Advice(target="span"),
        ".",
        kind="close_eigenvalues",
    )


def _wild_dates(pc: Extraction, panel: CheckedPanel, capped: bool) -> InferenceWarning | None:
    """One date's errors e add an eigenvalue e'e/T, and a PC turns to it once it rivals its own."""
    T = len(pc.data)
    rivals = np.vecdot(pc.residuals, pc.residuals) / np.square(one_less_leverage(pc)) / T
    rivals[rivals < _WILD * np.median(rivals)] = 0
    swamped = pc.eigenvalues < 2 * rivals.max()
    if T < _FEWEST_DATES or not swamped.any():
        return None
    wild = np.flatnonzero(4 * rivals > pc.eigenvalues[-1])
    first, last, dates = int(wild[0]), int(wild[-1]), calendar(panel.dates)
    cure: list[Part] = []
    if capped and not swamped[0]:  # Fewer factors may cure it, and cost no dates.
        cure = [" if this remains once you have settled the number of factors"]
    elif first >= 2 * T / 3:
        cure = [", as with ", Advice(end=bound_at(dates, first - 1))]
    elif last < T / 3:
        cure = [", as with ", Advice(start=bound_at(dates, last + 1))]
    return InferenceWarning(
        f"The series' own errors at {name_some(map(date_label, panel.dates[wild]))} are so large "
        f"that they swamp {factors_named(swamped)}. A component then follows those errors, and "
        "its band may not hold there. Fit again without those dates",
        *cure,
        ", and compare.",
        kind="wild_dates",
        dates=list(panel.dates[wild]),
        factors=(np.flatnonzero(swamped) + 1).tolist(),
    )
