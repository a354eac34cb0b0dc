"""The options of a user's own design: which keys of `dgp` they are, and which lists are grids."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from itertools import combinations as subsets
from typing import Any

from factorbands import _checks as check
from factorbands._errors import FactorbandsWarning, warn
from factorbands._simulation.config.schema import OutcomeConfig, combinations
from factorbands._simulation.own_code.loading import target_object
from factorbands._store.design_settings import DESIGN_SETTINGS, KEYS_OF_FORMAT_1, KEYS_OF_FORMAT_3

NO_OUTCOME = vars(OutcomeConfig())
# Earlier releases passed these names on to a user's function, so one that takes them gets them.
_LATER_KEYS = DESIGN_SETTINGS.keys() - KEYS_OF_FORMAT_1
_GRID = "_grid_"
_ONE_VALUE = {"float", "int", "str", "bool"}
_MOST_LISTS_TRIED = 6


def options_apart(settings: dict[str, Any], stated: Collection[str]) -> dict[str, Any]:
    """The settings, with those meant for the user's function gathered under "options".

    The config gives each later key a null, which is no option unless the user has ``stated`` it.
    """
    parameters = _parameters(settings["_target_"])
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    taken = _LATER_KEYS if takes_any else _LATER_KEYS & set(parameters)
    ours = {"_target_", *DESIGN_SETTINGS} - taken
    may_be_null = set(stated).difference(KEYS_OF_FORMAT_3)
    options = {
        key: value
        for key, value in settings.items()
        if key not in ours and (key not in _LATER_KEYS - may_be_null or not _is_null(value))
    }
    return {**{key: value for key, value in settings.items() if key in ours}, "options": options}


def option_grid(
    code: Any, options: dict[str, Any], works: Callable[[dict[str, Any]], bool]
) -> list[dict[str, Any]]:
    """One copy of ``options`` for each combination of those that stand for a grid.

    Such an option is written `{_grid_: [...]}`, or is a list that the function does not take as
    one value: its annotation says so, or it fails with the list and ``works`` with an item of it.
    """
    parameters = _parameters(code)
    spelled = {
        name: check.as_list(f"dgp.{name}.{_GRID}", value[_GRID])
        for name, value in options.items()
        if isinstance(value, Mapping) and list(value) == [_GRID]
    }
    lists = [name for name, value in options.items() if isinstance(value, list) and value]
    axes = {*spelled, *(name for name in lists if _is_annotated_as_one(parameters.get(name)))}
    options, in_doubt = {**options, **spelled}, [name for name in lists if name not in axes]

    def works_with_items_of(names: Collection[str]) -> bool:
        return works({**options, **{name: options[name][0] for name in (*axes, *names)}})

    if 0 < len(in_doubt) <= _MOST_LISTS_TRIED:
        fewest_first = (each for k in range(len(in_doubt) + 1) for each in subsets(in_doubt, k))
        axes |= next((set(names) for names in fewest_first if works_with_items_of(names)), set())
    for name in in_doubt:
        if name not in axes and _has_one_as_default(parameters.get(name)):
            _warn_of_a_slip(code, name, options[name])
    return combinations("dgp", options, axes)


def _warn_of_a_slip(code: Any, name: str, values: list[Any]) -> None:
    message = (
        f"{code} gets dgp.{name}={values} as one value, though its default is no list. For a "
        f"design with each value, write {{{_GRID}: {values}}}, or annotate {name} with its type, "
        "such as float. If the list is meant, annotate it as a list."
    )
    warn(FactorbandsWarning(message, kind="list_as_one_value", setting=f"dgp.{name}"))


def _parameters(code: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(target_object(code)).parameters
    except Exception:
        return {}  # Loading it as a plug-in will say what is wrong.


def _is_null(value: object) -> bool:
    return value in (None, NO_OUTCOME)


def _is_annotated_as_one(parameter: inspect.Parameter | None) -> bool:
    """As float, int, str or bool, or a union of them and None. Annotations may be text."""
    if parameter is None:
        return False
    text = inspect.formatannotation(parameter.annotation)
    names = set(re.findall(r"\w+", text)) - {"typing", "Optional", "Union", "None", "NoneType"}
    return bool(names) and names <= _ONE_VALUE


def _has_one_as_default(parameter: inspect.Parameter | None) -> bool:
    if parameter is None or parameter.annotation is not parameter.empty:
        return False
    return isinstance(parameter.default, float | int | str)
