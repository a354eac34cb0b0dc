"""The law that a setting is used, or it is refused.

A grid or a sweep may mix designs and methods that use a setting with others that do not, whose rows
then hold null for it. What nothing in the whole command uses is reported before any work is done.
"""

from collections.abc import Sequence

from factorbands._errors import FactorbandsWarning, InputError, warn
from factorbands._simulation.study import Study

# Ignoring one of these would answer another question than the one asked. Any other setting that
# is idle leaves the results right, so a program that has it must keep working, with a warning.
_MUST_BE_USED = (
    *("dgp.error_df", "dgp.error_ar", "dgp.fixed", "dgp.reach"),
    *("dgp.loadings", "dgp.orthogonal", "dgp.r_squared", "dgp.strength"),
)


def refuse_unused_settings(studies: Sequence[Study]) -> None:
    _check_one_score_for_each_name(studies)
    used = {(each.key, each.value) for study in studies for each in study.given if each.is_used}
    unused = {
        each.key: f"{each.key} has no effect without {each.needs}."
        for study in studies
        for each in study.given
        if (each.key, each.value) not in used
    }
    if refused := [text for key, text in unused.items() if key in _MUST_BE_USED]:
        raise InputError(*(f"{text} " for text in refused), "Leave out what has no effect.")
    for key, text in unused.items():
        warn(FactorbandsWarning(text, kind="idle_setting", setting=key))


def _check_one_score_for_each_name(studies: Sequence[Study]) -> None:
    """A folder shows only the latest score of each name, so a sweep would lose the others."""
    ids: dict[object, str] = {}
    for study in studies:
        for score in study.scores:
            if ids.setdefault((study.output, score.name), score.id) != score.id:
                raise InputError(
                    f"The jobs have different scores that are all called {score.name}, and "
                    f"{study.output} can show only one. Give each its own name under scores.custom."
                )
