"""Series that look like trending levels, and what to do about them."""

import numpy as np

from factorbands._errors import (
    Advice,
    DataWarning,
    Part,
    name_some,
)
from factorbands._fit.panel.sources import Provenance
from factorbands._fit.panel_input import CheckedPanel
from factorbands._model.extraction import Extraction
from factorbands._model.multilevel import leading_components, unexplained
from factorbands._numerics.arrays import Flags, Floats
from factorbands._reader.cells import MOST_ADVISED

MOST_EXCLUDED = 100  # A longer list of names would swamp the message.


def trending(data: Floats, observed: Flags | None) -> Flags:
    """Series whose Dickey-Fuller statistic T(ρ - 1) cannot reject a unit root, at about 10%."""
    if observed is None:
        earlier, later, pairs = data[:-1], data[1:], np.array(len(data) - 1)
    else:
        both = observed[:-1] & observed[1:]
        # Filled values shift the mean, and an offset would pass for persistence.
        data = data - data.mean(axis=0, where=observed)
        earlier, later, pairs = data[:-1] * both, data[1:] * both, both.sum(axis=0)
    variance = np.einsum("ti,ti->i", earlier, earlier)
    covariance = np.einsum("ti,ti->i", earlier, later)
    # In a short sample that test rejects nothing, so high persistence is asked for as well.
    persistent = covariance > np.maximum(1 - 11 / np.maximum(pairs, 1), 0.9) * variance
    return np.asarray(persistent & (pairs >= min(10, len(data) - 1)))


def _follow_the_others(pc: Extraction, flags: Flags) -> Flags:
    """If the others are persistent too, series that move with them are in the same long cycle.

    Differencing those alone would cut them off from the factor.
    """
    others, own = pc.data[:, ~flags], pc.data[:, flags]
    persistence = np.median(np.vecdot(others[1:].T, others[:-1].T) / np.vecdot(others.T, others.T))
    rest = unexplained(own, leading_components(others, 1))
    return np.asarray((persistence > 0.8) & (rest.var(axis=0) < 0.75 * own.var(axis=0)))


def trend_warning(pc: Extraction, panel: CheckedPanel, source: Provenance) -> DataWarning | None:
    flags = trending(pc.data, pc.observed)
    if 0 < 2 * flags.sum() < len(flags):
        flags[flags] = ~_follow_the_others(pc, flags)
    names, N = panel.series[flags], len(flags)
    if not len(names):
        return None
    many = 2 * len(names) >= N or len(names) > MOST_EXCLUDED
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
