"""The steps of `fit`: check what was asked, find the factors, and estimate their MSE."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from factorbands import _checks as check
from factorbands._errors import (
    Argument,
    InferenceWarning,
    InputError,
    name_some,
    unknown_name,
    warn,
)
from factorbands._fit.block_layout import BlockLayout
from factorbands._fit.diagnostics import concerns
from factorbands._fit.method_choice import checked_estimator, own_options
from factorbands._fit.model import FittedModel, MethodUsed, factor_labels
from factorbands._fit.new_data import at_dates_of
from factorbands._fit.panel.date_ranges import Range, as_ranges, within
from factorbands._fit.panel.preparation import checked_factor_count, prepare, prepare_blocks
from factorbands._fit.panel.sources import READING_OPTIONS, Provenance
from factorbands._fit.panel_input import CheckedPanel
from factorbands._fit.regress.dates import calendar_of, texts
from factorbands._fit.result import FitResult
from factorbands._fit.signs import signed_like
from factorbands._model.extraction import TARGETS, Extraction
from factorbands._model.factor_count import FactorCount
from factorbands._numerics.streams import Streams
from factorbands.estimators._shared.estimator import Estimator, Workspace, known_settings
from factorbands.estimators._shared.memory import check_memory

_IGNORE = Argument("ignore_dates")


@dataclass(frozen=True, eq=False)
class Specification:
    """The arguments of `fit`, checked as far as they can be without the panel."""

    r: int | None  # None leaves it to the rule.
    rule: FactorCount
    recommended: bool
    estimator: Estimator | None
    seed: int
    target: str
    standardize: bool
    drop: bool
    limit_gb: float
    blocks: Any
    block_factors: Any
    sign_like: Any
    ignored: tuple[Range, ...]
    warns: bool = True  # Whether to look for signs that the bands will mislead.


class Extracted(NamedTuple):
    """The estimation sample, its factors, and notes on what was done."""

    sample: CheckedPanel
    pc: Extraction
    notes: tuple[str, ...]
    blocks: tuple[str, ...]
    capped: bool


def specified(arguments: Mapping[str, Any]) -> tuple[Specification, dict[str, Any]]:
    """From all the arguments of `fit`. Also returns the options that are for reading."""
    options, method, r = dict(arguments["options"]), arguments["method"], arguments["r"]
    reading = {k: options.pop(k) for k in set(READING_OPTIONS) & set(options) - own_options(method)}
    if isinstance(method, str) and (unknown := set(options) - set(known_settings())):
        raise unknown_name("setting", min(unknown), [*known_settings(), *READING_OPTIONS])
    estimator = checked_estimator(method, arguments["subsampling"], options)
    if by_blocks := arguments["blocks"] is not None:
        estimator.method.check_way("blocks")
    elif arguments["block_factors"] is not None:
        raise InputError(Argument("block_factors"), " needs ", Argument("blocks"), ".")
    if (seed := arguments["seed"]) is None or isinstance(seed, np.random.Generator):
        seed = int(np.random.default_rng(seed).integers(2**63))
    rule = checked_factor_count("auto", arguments["criterion"], arguments["max_factors"])
    assert isinstance(rule, FactorCount)
    chosen = isinstance(r, str) and r in ("auto", "recommended")
    name = 'r, if not "auto" or "recommended",'
    specification = Specification(
        r=None if chosen else check.whole_number(name, r, 0 if by_blocks else 1),
        rule=rule,
        recommended=chosen and r == "recommended",
        estimator=estimator,
        seed=check.whole_number(Argument("seed"), seed, 0),
        target=check.one_of(Argument("target"), arguments["target"], TARGETS),
        standardize=check.flag(Argument("standardize"), arguments["standardize"]),
        drop=check.flag(Argument("drop"), arguments["drop"]),
        limit_gb=check.number(Argument("max_memory_gb"), arguments["max_memory_gb"], 0),
        blocks=arguments["blocks"],
        block_factors=arguments["block_factors"],
        sign_like=arguments["sign_like"],
        ignored=as_ranges(_IGNORE, arguments["ignore_dates"]),
    )
    return specification, reading


def extracted(panel: CheckedPanel, source: Provenance, asked: Specification) -> Extracted:
    (T, N), estimators = panel.values.shape, [asked.estimator] if asked.estimator else []
    limit = asked.limit_gb, Argument("max_memory_gb")
    check_memory(N, T, min(asked.r or asked.rule.most, N, T), estimators, *limit)
    notes, capped = source.notes, False
    names: tuple[str, ...] = ()
    if (ignored := within(_IGNORE, asked.ignored, panel.dates, strict=asked.warns)).any():
        listed = name_some(texts(panel.dates[ignored]), most=4)
        notes += (f"Left {ignored.sum()} dates out of the means, scales and loadings: {listed}.",)
        panel = panel.without(ignored)
    settings = asked.standardize, asked.drop, asked.target, source if asked.warns else None
    if asked.blocks is None:
        rule = asked.r or asked.rule
        sample, found, done = prepare(panel, rule, *settings, recommended=asked.recommended)
        capped = found.hit_the_cap(rule) and not asked.recommended
    else:
        series = [str(name) for name in panel.series]
        layout = BlockLayout.of(asked.blocks, asked.block_factors, series, source.record.offered)
        sample, found, done = prepare_blocks(panel, layout, asked.r, asked.rule, *settings)
        names = tuple(layout.names(sample))
        check_memory(N, T, found.found, estimators, *limit)
    pc = found.pc
    for estimator in estimators:
        estimator.check_size(len(sample.series), len(sample.dates), pc.factors.shape[1])
    labels = factor_labels(pc, names)
    if asked.sign_like is not None:
        pc = signed_like(pc, asked.sign_like, [str(name) for name in sample.series], labels)
    for concern in (
        concerns(pc, sample, source, labels, capped, asked.ignored) if asked.warns else ()
    ):
        warn(concern)
    return Extracted(sample, pc, notes + done, names, capped)


def fit_panel(panel: CheckedPanel, source: Provenance, asked: Specification) -> FitResult:
    sample, pc, notes, blocks, capped = extracted(panel, source, asked)
    estimator = asked.estimator
    assert estimator is not None
    if caveat := estimator.method.caveat:
        warn(InferenceWarning(caveat, kind="invalid_method"))
    estimate = Workspace(pc, Streams((asked.seed,))).estimate(estimator)
    if estimate.mse is None:
        given = {name: value for name, value in estimator.settings.items() if value is not None}
        raise InputError(f"{estimator.method.name} gives no bands with these settings: {given}.")
    method = MethodUsed.of(estimator, estimate, asked.seed)
    values, dates, series = sample.values.copy(), sample.dates.copy(), sample.series.copy()
    choices = asked.rule.most, blocks, asked.ignored, asked.sign_like is not None, capped
    model = FittedModel(pc, estimate, method, values, dates, series, source, *choices)
    if len(sample.dates) == len(panel.dates) or not (asked.ignored or blocks):
        return FitResult._of(model, model.own_dates, model.values, calendar_of(sample), notes)
    others = ~panel.series.isin(sample.series)
    panel = panel.without(np.zeros(len(panel.dates), dtype=bool), others)
    return FitResult._of(model, *at_dates_of(model, panel), notes)
