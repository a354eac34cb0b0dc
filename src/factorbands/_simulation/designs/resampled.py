"""Panels made from a real one by giving its residuals random signs."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
lazy from scipy.cluster import hierarchy

from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Floats, Indices
from factorbands._simulation.designs.truth import Truth

# Raise this whenever the panels drawn from a given file change.
RESAMPLING_VERSION = "1"


@dataclass(frozen=True, eq=False)
class Resampling:
    """A real panel taken apart, in its own units."""

    fitted: Truth  # Its panel is the means and the common component, with NaN in the gaps.
    residuals: Floats
    group_of_series: Indices
    run_length: int

    @classmethod
    def of(cls, pc: Extraction, linkage: str, groups: int, run_length: int) -> Resampling:
        assert pc.means is not None
        assert pc.scales is not None
        observed = np.ones(pc.data.shape, dtype=bool) if pc.observed is None else pc.observed
        loadings = pc.loadings * pc.scales[:, None]
        axes = blocks_of(pc).principal_axes(pc.factors, loadings)
        fitted = Truth(
            panel=np.where(observed, pc.means + pc.factors @ loadings.T, np.nan),
            factors=pc.factors @ axes,
            loadings=loadings @ axes,
            date_variances=np.square(pc.residuals).sum(axis=1) / observed.sum(axis=1),
            means=pc.means,
        )
        related = related_series(pc.residual_covariance, linkage, groups)
        return cls(fitted, pc.residuals * pc.scales, related, run_length)

    def errors(self, rng: np.random.Generator) -> Floats:
        """The residuals times one sign for each group of series and run of dates."""
        offset = rng.integers(self.run_length)
        run_of_date = (np.arange(len(self.residuals)) + offset) // self.run_length
        signs = rng.choice([-1.0, 1.0], (run_of_date[-1] + 1, self.group_of_series.max() + 1))
        return np.asarray(self.residuals * signs[np.ix_(run_of_date, self.group_of_series)])


def related_series(covariance: Floats, linkage: str, groups: int) -> Indices:
    """Each series' group, from 0, by hierarchical clustering on 1 - |correlation|."""

    deviations = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))
    correlations = covariance / deviations / deviations[:, None]
    # With gaps each pair has its own dates, so a correlation can pass 1.
    distances = np.maximum(1 - np.abs(correlations[np.triu_indices(len(covariance), 1)]), 0)
    tree = hierarchy.linkage(distances, cast(Any, linkage))
    # Cutting by the order of the merges gives exactly so many groups, even where heights tie.
    tree[:, 2] = np.arange(len(tree))
    labels = hierarchy.fcluster(tree, len(covariance) - groups - 0.5, "distance")
    # Numbered by their first series, so that the signs dealt do not depend on SciPy's labels.
    _, first, group = np.unique(labels, return_index=True, return_inverse=True)
    return np.asarray(first.argsort().argsort()[group])
