"""The project's own estimator. docs/debiased.md derives it, in steps that match these files."""

from factorbands._inference.estimators.debiased.assembly import debiased

__all__ = ["debiased"]
