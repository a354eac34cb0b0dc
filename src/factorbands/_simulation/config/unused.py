"""The law that a setting is used, or it is refused.

A grid or a sweep may mix designs and methods that use a setting with others that do not, whose rows
then hold null for it. What nothing in the whole command uses is refused before any work is done.
"""

from collections.abc import Sequence

from factorbands._errors import FactorbandsWarning, InputError, warn
from factorbands._simulation.study import Study

# By choosing other designs or methods, a command may leave an experiment file's settings idle.
# That is no mistake, and gets a warning. These are the choices, by the section at stake.
_CHOICES = {
    "dgp": {"dgp.structure", "dgp._target_", "dgp.volatility", "dgp.blocks"},
    "estimators": {"estimators.methods", "estimators.subsampling"},
    "target": {"dgp.target"},
    "data": {"dgp.file"},
    "precision": {"precision.mcse"},
    "runner": {"runner.backend"},
}


def refuse_unused_settings(studies: Sequence[Study]) -> None:
    used = {(each.key, each.value) for study in studies for each in study.given if each.is_used}
    typed = {key for study in studies for key in study.typed}
    unused = {
        each.key: f"{each.key} has no effect without {each.needs}."
        for study in studies
        for each in study.given
        if (each.key, each.value) not in used
    }
    if refused := [text for key, text in unused.items() if not _is_overruled(key, typed)]:
        raise InputError(*(f"{text} " for text in refused), "Leave out what has no effect.")
    for key, text in unused.items():
        warn(FactorbandsWarning(text, kind="idle_setting", setting=key))


def _is_overruled(key: str, typed: set[str]) -> bool:
    section = key.partition(".")[0]
    is_typed = key in typed or (section == "dgp" and "designs" in typed)
    return not is_typed and not typed.isdisjoint(_CHOICES[section])
