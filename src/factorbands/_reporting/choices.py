"""What a user chooses for the general report: which results, in what order, under what names."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from factorbands import _checks as check
from factorbands._errors import Argument, InputError, name_some, unknown_name
from factorbands._reporting.measures import BUILT_IN, Measure, own_measures
from factorbands._reporting.selection import Sweep
from factorbands._reporting.wording import setting_name
from factorbands._store.coverage import Results
from factorbands._store.format import DESIGN_COLUMNS
from factorbands._store.labels import design_columns, text_of
from factorbands._store.runs import estimator_id_of

# Names in order, or each with the name to show it under; None keeps the usual one.
Names = str | Sequence[str] | Mapping[str, str | None]
_LABEL = re.compile(r"[A-Za-z0-9:._-]+")


@dataclass(frozen=True)
class Choices:
    baseline: str | None = None
    estimators: Names | None = None
    settings: Names | None = None
    scores: Names | None = None
    where: Mapping[str, Any] | None = None
    caption: str | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        for name in ("caption", "label"):
            if not isinstance(text := getattr(self, name), str | None):
                raise InputError(Argument(name), f" must be text, not {text!r}.")
        if self.label is not None and not _LABEL.fullmatch(self.label):
            raise InputError(
                Argument("label"),
                f" may hold only letters, digits and : . _ -, as in tab:bias, not {self.label!r}.",
            )
        if not isinstance(self.where, Mapping | None):
            raise InputError(Argument("where"), " must map settings to values, as in {'N': [50]}.")

    @property
    def given(self) -> list[str]:
        return [each.name for each in fields(self) if getattr(self, each.name) is not None]

    @property
    def is_for_a_journal(self) -> bool:
        return bool(set(self.given) - {"baseline"})


def chosen_sweep(results: Results, choices: Choices) -> Sweep:
    whole = Sweep.of(results.coverage, results.old_ids)
    rows, where = whole.rows, choices.where or {}
    ranks = {name: _ranks(rows, name, values) for name, values in where.items()}
    for rank in ranks.values():
        rows = rows[rank[rows.index].notna()]
    if choices.estimators is not None:
        rows = _with_estimators(rows, whole.rows, choices.estimators, results.old_ids)
    if rows.empty:
        raise InputError(
            f"No result in {results.folder} meets every choice. Allow more in ",
            Argument("where"),
            f"; `factorbands list {results.folder}` shows what is there.",
        )
    named = _renaming("settings", choices.settings)
    for name in named:
        check.one_of("setting", name, _settings_of(whole.rows))
    # Whatever else tells the designs apart stays, or two lines would look like one design.
    varied = list(named)
    for name in design_columns(rows):
        if len(rows.drop_duplicates([*varied, name])) > _distinct(rows, varied) or not named:
            varied.append(name)
    keys = pd.DataFrame({name: ranks.get(name, rows[name]) for name in [*varied, "design_id"]})
    order = keys.loc[rows.index].sort_values(list(keys.columns), kind="stable").index
    rows = rows.loc[order].reset_index(drop=True)
    rows["design"] = rows.groupby(["design_id", "seed"], sort=False).ngroup()
    names = {name: shown for name, shown in named.items() if shown}
    _check_distinct("settings", [names.get(name, setting_name(name)) for name in varied])
    return replace(whole, rows=rows, varied=varied, names=names)


def chosen_measures(rows: pd.DataFrame, scores: Names) -> list[Measure]:
    """A score that returns several numbers stands for all of them."""
    own = [*own_measures(rows), *own_measures(rows, "tuning_")]
    known = {name: each for name, each in BUILT_IN.items() if rows[name].count()}
    known |= {each.column if each.name in known else each.name: each for each in own}
    chosen = []
    for name, shown in _renaming("scores", scores).items():
        if exact := known.get(name) or {each.column: each for each in own}.get(name):
            chosen.append(replace(exact, name=shown or exact.name))
            continue
        stem = f"score_{name.removeprefix('score_')}_"
        if not (parts := [each for each in own if each.column.startswith(stem)]):
            raise unknown_name("score", name, known)
        for each in parts:
            key = each.column.removeprefix(stem)
            chosen.append(replace(each, name=f"{shown}, {key}" if shown else each.name))
    _check_distinct("scores", [each.column for each in chosen])
    _check_distinct("scores", [each.name for each in chosen])
    return chosen


def estimator_named(rows: pd.DataFrame, name: str, old_ids: Collection[str]) -> str:
    """The id that a label, a method or an id stands for."""
    return estimator_id_of(rows.assign(estimator=rows["stored_label"]), name, frozenset(old_ids))


def _with_estimators(
    rows: pd.DataFrame, whole: pd.DataFrame, estimators: Names, old_ids: Collection[str]
) -> pd.DataFrame:
    named = _renaming("estimators", estimators)
    ids = [estimator_named(whole, name, old_ids) for name in named]
    usual = dict(zip(whole["estimator_id"], whole["estimator"], strict=True))
    _check_distinct("estimators", [usual[key] for key in ids])
    shown = {key: new or usual[key] for key, new in zip(ids, named.values(), strict=True)}
    _check_distinct("estimators", shown.values())
    absent = [usual[key] for key in ids if key not in set(rows["estimator_id"])]
    if absent and len(rows):
        raise InputError(
            f"No chosen design has results for {name_some(absent)}. Change ",
            *(Argument("estimators"), " or ", Argument("where"), "."),
        )
    rows = rows[rows["estimator_id"].isin(ids)]
    keys = rows["estimator_id"]
    return rows.assign(estimator=keys.map(shown), position=keys.map(ids.index))


def _ranks(rows: pd.DataFrame, name: str, values: object) -> pd.Series[float]:
    """Each row's place among the values chosen for a setting; NaN if it has another."""
    check.one_of("setting", name, [*_settings_of(rows), "region", "level"])
    stored = rows[name].astype(object).map(text_of)
    if (texts := rows.get(f"{name}_text")) is not None:  # An option with numbers and other values.
        stored = stored.mask(rows[name].isna() & texts.notna(), texts)
    places: dict[str, int] = {}
    for value in check.as_list(Argument("where"), values):
        matches = [text for text in stored.unique() if _is_same(text, text_of(value))]
        if not matches:
            raise unknown_name(f"value of {name}", value, sorted(stored.unique()))
        places.setdefault(matches[0], len(places))
    return stored.map(places)


def _is_same(stored: str, given: str) -> bool:
    """As the command spells it too: 0.50 is 0.5, and true is True."""
    try:
        return float(stored) == float(given)
    except ValueError:
        return stored == (given.title() if given in ("true", "false") else given)


def _settings_of(rows: pd.DataFrame) -> list[str]:
    options = [name for name in rows.columns if name.startswith("design_")]
    names = dict.fromkeys([*DESIGN_COLUMNS, *options])
    return [name for name in names if name != "design_settings" and rows[name].count()]


def _distinct(rows: pd.DataFrame, columns: list[str]) -> int:
    return len(rows.drop_duplicates(columns)) if columns else 1


def _renaming(argument: str, given: Names | None) -> dict[str, str | None]:
    if given is None:
        return {}
    names = check.as_list(Argument(argument), list(given) if isinstance(given, Mapping) else given)
    shown = list(given.values()) if isinstance(given, Mapping) else [None] * len(names)
    for text in [*names, *(each for each in shown if each is not None)]:
        if not isinstance(text, str) or not text.strip():
            raise InputError("Each name in ", Argument(argument), f" must be text, not {text!r}.")
    _check_distinct(argument, map(str, names))
    return dict(zip(map(str, names), shown, strict=True))


def _check_distinct(argument: str, names: Iterable[str]) -> None:
    listed = list(names)
    if twice := [name for name in listed if listed.count(name) > 1]:
        raise InputError(
            Argument(argument), f" would show {twice[0]!r} twice. Give each a name of its own."
        )
