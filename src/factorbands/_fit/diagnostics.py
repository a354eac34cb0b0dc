"""Signs that a panel's bands will mislead, each with its cure."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from factorbands._calendar import Labels, as_periods, spoken
from factorbands._errors import (
    Advice,
    Argument,
    DataWarning,
    FactorbandsWarning,
    InferenceWarning,
    Part,
    name_some,
)
from factorbands._fit.panel_input import Provenance, row_dates
from factorbands._model.extraction import Extraction, blocks_of, one_less_leverage
from factorbands._model.extractor import leading_components, unexplained
from factorbands._numerics.arrays import Flags
from factorbands._reader.cells import MOST_ADVISED
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.named_dates import Range
from factorbands._regression.sampling import trending

_WILD = 4  # Times the median date's squared errors.
_ALIKE = 0.9
# A global factor belongs to one block if it explains so many times more of it than of the median
# other block, and under this share of that one.
_LOPSIDED, _SLIGHT = 5, 0.05
# The share of a factor that the seasons must explain, and the p-value that rules out chance.
_SEASONAL, _NO_CHANCE = 0.3, 1e-4
_FEWEST_DATES = 20  # In a shorter panel, chance alone makes some date look wild.
_MOST_EXCLUDED = 100  # A longer list of names would swamp the message.


def concerns(
    pc: Extraction,
    panel: CheckedPanel,
    source: Provenance,
    labels: Labels,
    blocks: tuple[str, ...],
    capped: bool,
    ignored: tuple[Range, ...],
) -> list[FactorbandsWarning]:
    """If a criterion was ``capped``, what follows from having so many factors is held back."""
    found = (
        _trends(pc, panel, source),
        _duplicates(pc, panel, source),
        _seasons(pc, panel, labels),
        _wild_dates(pc, panel, labels, capped, ignored),
        None if capped else _close_eigenvalues(pc, labels),
        _alike_blocks(pc, labels) or _not_global(pc, labels, blocks),
    )
    return [warning for warning in found if warning]


def _trends(pc: Extraction, panel: CheckedPanel, source: Provenance) -> DataWarning | None:
    flags = trending(pc.data, pc.observed)
    if 0 < 2 * flags.sum() < len(flags):
        flags[flags] = ~_follow_the_others(pc, flags)
    names, N = panel.series[flags], len(flags)
    if not len(names):
        return None
    many = 2 * len(names) >= N or len(names) > _MOST_EXCLUDED
    # A second transformation would replace the first, and not follow it.
    whole = many and not any(map(source.is_transformed, panel.series))
    singly = len(names) <= MOST_ADVISED and not any(map(source.is_transformed, names))
    them = "it" if len(names) == 1 else "them"
    cure: list[Part] = []
    if whole or singly:
        ways = {"log_diff": "growth rates", "diff": "changes"}
        if (panel.values[:, flags | whole] <= 0).any():
            del ways["log_diff"]
        for how, meaning in ways.items():
            advice = Advice(transform=how) if whole else source.transforming(names, how)
            cure += [", or ", f"take {meaning} with ", advice]
    elif not many:
        cure += [", or ", f"difference {them} yourself"]
    if not many:
        cure += [", or ", f"leave {them} out with ", source.excluding(names)]
    return DataWarning(
        f"{len(names)} of {N} series look like trending levels ({name_some(names)}). "
        "The bands assume stationary series: ",
        *(cure[1:] or ["difference them once more"]),
        ".",
        kind="trending",
        series=list(names),
    )


def _follow_the_others(pc: Extraction, flags: Flags) -> Flags:
    """If the others are persistent too, series that move with them are in the same long cycle.

    Differencing those alone would cut them off from the factor.
    """
    others, own = pc.data[:, ~flags], pc.data[:, flags]
    persistence = np.median(np.vecdot(others[1:].T, others[:-1].T) / np.vecdot(others.T, others.T))
    rest = unexplained(own, leading_components(others, 1))
    return np.asarray((persistence > 0.8) & (rest.var(axis=0) < 0.75 * own.var(axis=0)))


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
    if panel.series.is_unique and len(spare) <= _MOST_EXCLUDED:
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


def _seasons(pc: Extraction, panel: CheckedPanel, labels: Labels) -> DataWarning | None:
    """By the F test and the adjusted R² of each factor on dummies for the months or quarters."""
    if (periods := as_periods(row_dates(panel.dates))) is None:
        return None
    seasons, T = periods.month.to_numpy(), len(periods)
    if not 1 < (count := len(np.unique(seasons))) <= T / 2:
        return None
    means = pd.DataFrame(pc.factors).groupby(seasons).transform("mean").to_numpy()
    shares = np.minimum(means.var(axis=0) / pc.factors.var(axis=0), 1)
    p_values = special.betaincc((count - 1) / 2, (T - count) / 2, shares)
    seasonal = (1 - (1 - shares) * (T - 1) / (T - count) > _SEASONAL) & (p_values < _NO_CHANCE)
    if not seasonal.any():
        return None
    return DataWarning(
        "The series do not look seasonally adjusted: the seasons explain "
        f"{name_some(f'{share:.0%}' for share in shares[seasonal])} of "
        f"{factors_named(labels[seasonal])}. Use adjusted series, or changes over a year.",
        kind="seasonal",
        factors=labels[seasonal].tolist(),
    )


def local_factors(pc: Extraction) -> dict[int, tuple[int, float, float]]:
    """Global factors that are one block's: that block, its share, and the others' median share."""
    blocks, variances = blocks_of(pc), np.square(pc.data).mean(axis=0)
    # One or two series may follow a factor closely, or not at all, and it says nothing.
    judged = {k: series for k, series in enumerate(blocks.members) if len(series) > 2}
    found = {}
    for k in np.flatnonzero(blocks.reach == blocks.count).tolist() if len(judged) > 1 else ():
        explained = np.square(pc.loadings[:, k])
        shares = {b: explained[each].sum() / variances[each].sum() for b, each in judged.items()}
        most = shares.pop(block := max(shares, key=shares.__getitem__))
        if (usual := float(np.median(list(shares.values())))) < min(most / _LOPSIDED, _SLIGHT):
            found[k] = block, most, usual
    return found


def _not_global(pc: Extraction, labels: Labels, blocks: tuple[str, ...]) -> InferenceWarning | None:
    if not (local := local_factors(pc)):
        return None
    facts = " ".join(
        f"The factor {labels[k]} explains {most:.0%} of the block {blocks[block]}, and {usual:.0%} "
        "of the median other block."
        for k, (block, most, usual) in local.items()
    )
    return InferenceWarning(
        f"{facts} Such a factor is one more of that block's, and is not global. Give the block "
        "more factors of its own in ",
        Argument("block_factors"),
        ", or fit without ",
        Argument("blocks"),
        ".",
        kind="not_global",
        factors=[labels[k] for k in local],
        blocks=[blocks[block] for block, *_ in local.values()],
    )


def factors_named(labels: Labels) -> str:
    *others, last = map(str, labels)
    return f"factors {', '.join(others)} and {last}" if others else f"factor {last}"


def close_to_next(pc: Extraction) -> Flags:
    """North's rule of thumb, among the factors that load on the same series."""
    loads, values = blocks_of(pc).pattern, pc.eigenvalues
    together = (loads[:, 1:] == loads[:, :-1]).all(axis=0)
    return np.asarray(together & (-np.diff(values) < values[:-1] * np.sqrt(2 / len(pc.data))))


def alike_factors(pc: Extraction) -> list[tuple[int, int, float]]:
    """Pairs of nodes that nearly coincide, by their first factors, with their correlation.

    They hold one factor that their blocks share, for which the model has no place.
    """
    F, pairs = pc.factors, combinations(blocks_of(pc).nodes, 2)
    found = [
        (int(a[0]), int(b[0]), float(np.linalg.norm(F[:, a].T @ F[:, b] / len(F), 2)))
        for a, b in pairs
    ]
    return [each for each in found if each[2] > _ALIKE]


def _alike_blocks(pc: Extraction, labels: Labels) -> InferenceWarning | None:
    if not (pairs := [f"{labels[a]} and {labels[b]} ({x:.2f})" for a, b, x in alike_factors(pc)]):
        return None
    return InferenceWarning(
        f"Some blocks' factors are nearly the same, by their correlation: {name_some(pairs, 4)}. "
        "The global factors cannot then be told from them, and no band allows for that. Take one "
        "more global factor, give those blocks a shared one, or join them.",
        kind="alike_blocks",
    )


def _close_eigenvalues(pc: Extraction, labels: Labels) -> InferenceWarning | None:
    close = np.flatnonzero(close_to_next(pc))
    if not len(close) or pc.target == "span":
        return None
    pairs = ", ".join(f"{labels[k]} and {labels[k + 1]}" for k in close.tolist())
    return InferenceWarning(
        f"Factors {pairs} have nearly equal eigenvalues, so another sample could mix or swap "
        "them, and the band of each may be too narrow. Take care in naming them separately. For "
        "bands on what they span, give ",
        Advice(target="span"),
        ".",
        kind="close_eigenvalues",
    )


def _wild_dates(
    pc: Extraction, panel: CheckedPanel, labels: Labels, capped: bool, ignored: tuple[Range, ...]
) -> InferenceWarning | None:
    """One date's errors e add an eigenvalue e'e/T, and a PC turns to it once it rivals its own."""
    T = len(pc.data)
    squares = np.square(pc.residuals) @ blocks_of(pc).pattern  # Of the series that load on each.
    rivals = squares / np.square(one_less_leverage(pc))[:, None] / T
    rivals[rivals < _WILD * np.median(rivals, axis=0)] = 0
    swamped = pc.eigenvalues < 2 * rivals.max(axis=0)
    if T < _FEWEST_DATES or not (swamped[0] if capped else swamped.any()):
        return None
    wild = np.flatnonzero((4 * rivals > pc.eigenvalues).any(axis=1))
    return InferenceWarning(
        f"The series' own errors at {name_some(spoken(panel.dates, wild))} are so large "
        f"that they swamp {factors_named(labels[swamped])}. A component then follows those errors, "
        "and its band may not hold there. Fit again with ",
        Advice(ignore_dates=[*map("..".join, ignored), *spoken(panel.dates, wild)]),
        ", and compare.",
        kind="wild_dates",
        dates=list(panel.dates[wild]),
        factors=labels[swamped].tolist(),
    )
