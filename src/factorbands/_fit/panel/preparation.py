"""Older paths to names that have moved."""

from factorbands import _checks as check
from factorbands._fit.factor_request import FactorRequest
from factorbands._fit.steps import Extracted, find_factors
from factorbands._model.factor_count import FactorCount
from factorbands._reader.checked import CheckedPanel


def checked_factor_count(r: object, criterion: str, most: int) -> FactorRequest:
    is_auto = isinstance(r, str) and r == "auto"
    count = None if is_auto else check.whole_number('r, if not "auto",', r, 1)
    return FactorRequest(count, FactorCount(criterion, most))


def prepare(
    panel: CheckedPanel, request: FactorRequest, standardize: bool, drop: bool
) -> tuple[CheckedPanel, Extracted, None]:
    found = find_factors(panel, request, standardize=standardize, drop=drop)
    return found.sample, found, None
