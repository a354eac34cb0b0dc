"""A factor's sign is a convention. The usual one makes its loadings sum to a positive number."""

from dataclasses import replace
from typing import Any

import numpy as np

from factorbands._calendar import Labels
from factorbands._errors import Argument, InferenceWarning, InputError, name_some, warn
from factorbands._fit.model import FittedModel
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Flags, Floats, read_only, signs_of
from factorbands._reader.checked import unknown_series

_NAME = Argument("sign_like")
# Loadings that make a smaller cosine than this with earlier ones belong to another factor.
_LEAST_COSINE = 0.5


def signed_like(pc: Extraction, like: Any, series: list[str], labels: Labels) -> Extraction:
    """``like`` is an earlier fit, a series that is to load positively, or one for each factor."""
    if isinstance(earlier := getattr(like, "_model", None), FittedModel):
        signs = _like_a_fit(pc.loadings, earlier, series, labels)
    else:
        is_list = isinstance(like, list | tuple | np.ndarray) and len(like) > 1
        names = list(like) if is_list else np.ravel([like]).tolist() * len(labels)
        if len(names) != len(labels):
            raise InputError(
                _NAME, f" takes one series, or one for each of the {len(labels)} factors."
            )
        signs = np.ones(len(labels))
        for k, name in ((k, str(name)) for k, name in enumerate(names) if name is not None):
            if name not in series:
                raise unknown_series(name, series, "the panel, for sign_like")
            if is_list and not pc.loadings[series.index(name), k]:
                raise InputError(_NAME, f" names {name}, which does not load on {labels[k]}.")
            signs[k] = -1 if pc.loadings[series.index(name), k] < 0 else 1
    F, loadings, W = (
        read_only(each * signs + 0.0) for each in (pc.factors, pc.loadings, pc.weights)
    )
    return replace(pc, factors=F, loadings=loadings, weights=W)


def _like_a_fit(
    loadings: Floats, earlier: FittedModel, series: list[str], labels: Labels
) -> Floats:
    rows = {name: i for i, name in enumerate(earlier.names)}
    shared = [i for i, name in enumerate(series) if name in rows]
    columns = earlier.factor_labels.get_indexer(labels)
    if not shared or (columns < 0).all():
        raise InputError(
            "The fit given as ", _NAME, " shares no series, or no factor, with this one."
        )
    ours = loadings[shared]
    theirs = earlier.pc.loadings[[rows[series[i]] for i in shared]][:, columns]
    lengths = np.linalg.norm(ours, axis=0) * np.linalg.norm(theirs, axis=0)
    cosines = np.where(columns < 0, 1, (ours * theirs).sum(axis=0) / np.maximum(lengths, 1e-300))
    if (unlike := np.abs(cosines) < _LEAST_COSINE).any():
        message = (
            f"Factor {name_some(labels[unlike])} loads quite differently in the earlier fit, so "
            "no sign makes it the same factor. The factors may have changed places."
        )
        warn(InferenceWarning(message, kind="unlike_factors", factors=list(labels[unlike])))
    return signs_of(cosines)


def fragile_signs(pc: Extraction) -> Flags:
    """Factors whose loadings sum to within two standard errors of zero.

    A component turns towards another by μ_k / (μ_k - μ_l) / √T times a standard normal
    (Anderson, 1963), and its loadings also hold the chance covariance with the errors.
    """
    T, sums, values = len(pc.data), pc.loadings.sum(axis=0), pc.eigenvalues
    totals = pc.residuals @ blocks_of(pc).pattern
    variances = np.square(totals * pc.factors).mean(axis=0) / T
    for node in blocks_of(pc).nodes:
        gaps = np.maximum(np.abs(values[node, None] - values[node]), 1e-12 * values[0])
        turns = np.square(values[node, None] / gaps) * (1 - np.eye(len(node)))
        variances[node] += turns @ np.square(sums[node]) / T
    return np.asarray(np.square(sums) < 4 * variances)
