"""Estimators of the mean squared error of principal-component factors, one file each.

Each takes an `Extraction`, a random generator and its own settings, and returns an `Estimate`.
`fit` and simulations know them by these names. `subsampling_term` is not a method by itself: it
is the correction that the paper marks with a star.
"""

from factorbands.estimators._estimator import METHODS as METHODS
from factorbands.estimators._estimator import register as _register
from factorbands.estimators.at_csr import at_csr
from factorbands.estimators.av_shac import av_shac
from factorbands.estimators.cs_hac import cs_hac_consecutive, cs_hac_random
from factorbands.estimators.csd import csd
from factorbands.estimators.debiased import debiased
from factorbands.estimators.hr import hr
from factorbands.estimators.iid_bootstrap import iid_bootstrap
from factorbands.estimators.subsampling import subsampling_term
from factorbands.estimators.wild_bootstrap import wild_bootstrap

__all__ = [
    "at_csr",
    "av_shac",
    "cs_hac_consecutive",
    "cs_hac_random",
    "csd",
    "debiased",
    "hr",
    "iid_bootstrap",
    "subsampling_term",
    "wild_bootstrap",
]

_register(hr, cs_hac_random, cs_hac_consecutive, av_shac, at_csr)
_register(csd, iid_bootstrap, wild_bootstrap, debiased)
