"""The public ways to a fit: `fit`, `extract` for its first half, and `load`."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from factorbands import _checks as check
from factorbands._documents.archive import read_archive, unpacked
from factorbands._errors import StoreError
from factorbands._fit.panel_input import READING_OPTIONS, given_panel
from factorbands._fit.result import FitResult
from factorbands._fit.saving import FIT_FORMAT, SAVED_FIT, restored_fit
from factorbands._fit.specification import Specification, checked_specification
from factorbands._fit.steps import extract_panel, fit_panel
from factorbands._forecast.regression import RegressionResult
from factorbands._forecast.saving import REGRESSION_FORMAT, SAVED_REGRESSION, restored_regression
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._model.factor_count import CRITERION, MAX_FACTORS
from factorbands._numerics.arrays import Floats
from factorbands._numerics.progress import showing_progress
from factorbands._reader import expanded
from factorbands.estimators._estimator import DEFAULT_LIMIT_GB


def fit(
    Y: Any,
    r: int | Literal["auto", "recommended"] = "auto",
    *,
    method: str | Callable[..., Estimate | Floats] = "debiased",
    target: str = "factors",
    subsampling: bool | None = None,
    seed: int | np.random.Generator | None = 0,
    standardize: bool = True,
    drop: bool = False,
    criterion: str = CRITERION,
    max_factors: int = MAX_FACTORS,
    max_memory_gb: float = DEFAULT_LIMIT_GB,
    progress: bool = True,
    blocks: Any = None,
    block_factors: Any = None,
    sign_like: Any = None,
    ignore_dates: Any = None,
    **options: Any,
) -> FitResult:
    """Extract principal-component factors and estimate their uncertainty.

    Parameters
    ----------
    Y : array, frame, Panel or path
        T dates by N stationary series, with NaN in the gaps. A frame may come from pandas,
        polars, Arrow or xarray. If its dates show that it is transposed, stacked or newest
        first, it is put right with a warning. An array must have its oldest date first.
    r : int, "auto" or "recommended"
        The number of factors. "auto" chooses it by ``criterion``, and "recommended" by the median
        of three criteria, which overcounts less. With ``blocks`` it counts the global factors.
    method : str or function
        The name of an estimator in `factorbands.estimators`, or your own ``function(pc, rng)``,
        which gets an `Extraction` and returns an `Estimate` or just the MSE.
    target : {"factors", "span", "unscaled"}
        What the bands are to hold: each factor by itself, the rotation of the true factors that
        is nearest the estimates, or the factors of the series in their original units. The three
        agree for one factor, and the paper's estimators give the same numbers for each.
    subsampling : bool, optional
        Add the correction for estimated loadings. By default it is added to the built-in methods
        that take it, and not to your own.
    seed : int, Generator or None
        For the methods that draw at random. None gives fresh randomness.
    standardize : bool
        Scale each series to unit variance. Series are always centred.
    drop : bool
        Drop empty or constant series and nearly empty dates with a warning, not an error.
    criterion : {"ic_p1", "ic_p2", "ic_p3", "eigenvalue_ratio", "edge_distribution"}
        How "auto" chooses. `FitResult.factor_counts` shows what each would choose.
    max_factors : int
        The most that a criterion may choose. It never chooses over a third of N or of T.
    max_memory_gb : float
        A panel that would need more is refused.
    progress : bool
        Show a progress bar on standard error once the fit has taken three seconds.
    blocks : mapping, Series, sequence or path, optional
        Each series' block, by name or by position, or a file that lists series and blocks. A list
        puts a series in several blocks, or in none. A label that all have means the global factors.
        By default they are those of the table of series, if there is one and they can be fitted.
    block_factors : int, "auto" or mapping, optional
        How many factors each block has of its own: 1 if not given. A mapping gives a number for
        each block that has any, and for each tuple of blocks that share some.
    sign_like : FitResult, str or list of str, optional
        An earlier fit whose signs to keep, or a series that is to load positively, or one for each
        factor. By default each factor's loadings sum to a positive number.
    ignore_dates : list, optional
        Dates, or (first, last) pairs, to leave out of the means, scales and loadings, and of
        regressions. They get factors and bands as new dates would.
    **options
        The method's settings, such as ``delta``, and the options of `read_panel`. Those that
        choose and transform the sample, such as ``min_share`` and the table of series ``spec``,
        apply to frames and arrays too.

    Returns
    -------
    FitResult
        The factors, their bands, and what can be built on them.

    Raises
    ------
    InputError
        If the panel or a setting cannot be used. Its ``advice``, like that of each warning, holds
        keyword arguments of this function that cure the problem.

    References
    ----------
    Fresoli, Poncela and Ruiz (2024) compare the estimators. Gaps are filled as in McCracken and
    Ng (2016).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
    >>> result = factorbands.fit(Y)
    >>> lower, upper = result.conf_int(level=0.95)
    >>> lower.shape
    (100, 1)
    >>> factorbands.fit(Y, r=1, method="at_csr", delta=1.7)
    <FitResult: AT-CSR*, T=100, N=40, r=1>
    """
    asked = checked_specification(
        r,
        method=method,
        target=target,
        subsampling=subsampling,
        seed=seed,
        standardize=standardize,
        drop=drop,
        criterion=criterion,
        max_factors=max_factors,
        max_memory_gb=max_memory_gb,
        progress=progress,
        blocks=blocks,
        block_factors=block_factors,
        sign_like=sign_like,
        ignore_dates=ignore_dates,
        **options,
    )
    return fit_as_specified(Y, asked)


def fit_as_specified(Y: Any, asked: Specification) -> FitResult:
    with showing_progress(asked.progress):
        panel, source = given_panel(Y, asked.reading)
        return fit_panel(panel, source, asked)


def extract(
    Y: Any,
    r: int | Literal["auto", "recommended"] = "auto",
    *,
    target: str = "factors",
    standardize: bool = True,
    drop: bool = False,
    criterion: str = CRITERION,
    max_factors: int = MAX_FACTORS,
    max_memory_gb: float = DEFAULT_LIMIT_GB,
    blocks: Any = None,
    block_factors: Any = None,
    sign_like: Any = None,
    ignore_dates: Any = None,
    **options: Any,
) -> Extraction:
    """Extract the factors as `fit` does, and stop there: the input of any estimator.

    Parameters
    ----------
    Y, r, target, standardize, drop, criterion, max_factors, max_memory_gb, blocks, block_factors
        As in `fit`.
    sign_like, ignore_dates
        As in `fit`. The extraction has no rows for the dates that are ignored.
    **options
        The options of `read_panel`, as in `fit`.

    Returns
    -------
    Extraction
        The factors, loadings and residuals as read-only arrays, with their moments.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> pc = factorbands.extract(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> factorbands.estimators.hr(pc, rng).mse.shape
    (100, 1, 1)
    """
    for name in options:
        check.one_of("option", name, READING_OPTIONS)
    asked = specification_of(
        r,
        target=target,
        standardize=standardize,
        drop=drop,
        criterion=criterion,
        max_factors=max_factors,
        max_memory_gb=max_memory_gb,
        blocks=blocks,
        block_factors=block_factors,
        sign_like=sign_like,
        ignore_dates=ignore_dates,
        **options,
    )
    panel, source = given_panel(Y, asked.reading)
    return extract_panel(panel, source, asked, estimators=[]).pc


def specification_of(r: object, /, **arguments: Any) -> Specification:
    """From some of the keyword arguments of `fit`, with its defaults for the rest."""
    return checked_specification(r, **{**(fit.__kwdefaults__ or {}), **arguments})


def load(path: str | os.PathLike[str]) -> Any:
    """Open a fit or a regression that its ``save`` method or the command wrote.

    Parameters
    ----------
    path : str or path
        The file, or the folder that the command wrote.

    Returns
    -------
    FitResult or RegressionResult
        With the numbers that it had when it was saved.

    Raises
    ------
    StoreError
        If the file is missing, damaged, or from a newer release.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
    >>> factorbands.fit(Y, r=1).save("index.fit")
    >>> factorbands.load("index.fit")
    <FitResult: Debiased, T=100, N=40, r=1>
    """
    return load_together([path])[0]


def load_together(paths: Iterable[str | os.PathLike[str]]) -> list[Any]:
    """Regressions that were saved with the same fit share it again."""
    fit_in = cache(lambda content: _fit_from(*unpacked(content)))

    def regression_from(index: Mapping[str, Any], arrays: Mapping[str, Any]) -> RegressionResult:
        return RegressionResult._showing(restored_regression(index, arrays, fit_in))

    kinds = {"fit": (FIT_FORMAT, _fit_from), "regression": (REGRESSION_FORMAT, regression_from)}
    return [read_archive(_saved_file(expanded(path)), kinds) for path in paths]


def _saved_file(given: Path) -> Path:
    files = [given / SAVED_FIT, given / SAVED_REGRESSION] if given.is_dir() else [given]
    if (file := next((each for each in files if each.is_file()), None)) is None:
        raise StoreError(
            f"There is no saved fit at {files[0]}. `factorbands fit` or `save` makes one."
        )
    return file


def _fit_from(index: Mapping[str, Any], arrays: Mapping[str, Any]) -> FitResult:
    return FitResult._showing(restored_fit(index, arrays))
