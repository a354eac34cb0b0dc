"""What the folder of `factorbands forecast` remembers, so that `update` can carry it on.

It has a saved regression for each horizon, and their settings in a file of format 1, whose keys
must never change.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from factorbands._calendar import spoken, texts
from factorbands._cli.fit_outputs import (
    FORECAST_FILES,
    FORECAST_SETTINGS,
    NEWS_FILES,
    SAVED_REGRESSION_BEGINS,
    is_earlier_result,
    write_files,
)
from factorbands._documents.folders import Content, check_replaceable, holding
from factorbands._errors import StoreError
from factorbands._fit.fit import load_together
from factorbands._forecast.regression import RegressionResult
from factorbands._forecast.saving import SAVED_REGRESSION, regression_bytes
from factorbands._forecast.vintage import Vintage

_FORMAT = 1


class Source(NamedTuple):
    """Where the outcome or another regressor was found, and under what name.

    The ``place`` is "panel", "file" for the rest of the panel's file, or "second" for the other.
    """

    place: str
    column: str
    transform: str


@dataclass(frozen=True)
class KeptForecast:
    """The regressions, from the shortest horizon, and how the command shows them.

    Attributes
    ----------
    scale : what the transformed outcome was multiplied by, to be an annual rate in percent.
    all_unpublished : whether the forecasts are for every period whose outcome is not published,
        and not for the horizons that the user named.
    """

    models: list[RegressionResult]
    sources: dict[str, Source]
    headings: dict[str, str]
    level: float
    scale: float
    all_unpublished: bool

    @property
    def name(self) -> str:
        return self.models[0]._variables.name

    @property
    def vintages(self) -> list[Vintage]:
        """Each regression's forecasts. Those of all unpublished periods reach into the next."""
        return [m._whole.ahead if self.all_unpublished else m._whole.now for m in self.models]

    def spoken(self, date: str) -> str:
        """A date of the files, as a sentence names it."""
        return self._spoken_dates.get(date, date)

    @cached_property
    def _spoken_dates(self) -> dict[str, str]:
        names: dict[str, str] = {}
        for vintage in self.vintages:
            source, horizon = vintage.variables.source, vintage.variables.asked.horizon
            finer = source.sums.finer.calendar.labels if source.sums else None
            for dates in (finer, source.calendar.labels, source.calendar.later(horizon)):
                if dates is not None:
                    names |= zip(texts(dates), spoken(dates), strict=True)
        return names


def labelled(model: RegressionResult, file: Path) -> RegressionResult:
    """With its latest vintage named after this file."""
    *before, last = model._whole.path
    return model._showing(replace(model._whole, path=(*before, replace(last, label=file.stem))))


def write_forecast(
    folder: Path, kept: KeptForecast, files: Mapping[str, bytes], *, is_update: bool
) -> str:
    """Earlier files that would pass for current go into the history, with those replaced."""
    horizons = [model.horizon for model in kept.models]
    makers = (partial(regression_bytes, model._whole) for model in kept.models)
    saved = dict(zip(_file_names(horizons), makers, strict=True))
    settings = {
        "format_version": _FORMAT,
        "horizons": horizons,
        "all_unpublished": kept.all_unpublished,
        "level": kept.level,
        "scale": kept.scale,
        "sources": {name: source._asdict() for name, source in kept.sources.items()},
        "headings": kept.headings,
    }
    contents: dict[str, Content] = {**files, **saved}
    contents[FORECAST_SETTINGS] = json.dumps(settings, indent=1).encode()
    with holding(folder):
        check_replaceable(
            [folder / name for name in saved],
            lambda path: is_earlier_result(path, SAVED_REGRESSION_BEGINS),
        )
        others = {path.name: SAVED_REGRESSION_BEGINS for path in folder.glob("saved_h*.forecast")}
        outdated = NEWS_FILES | others | (FORECAST_FILES if is_update else {})
        return write_files(folder, contents, FORECAST_FILES, outdated)


def load_forecast(folder: Path) -> KeptForecast:
    file = folder / FORECAST_SETTINGS
    try:
        settings = json.loads(file.read_bytes())
        if settings["format_version"] > _FORMAT:
            raise StoreError(f"{file} is from a newer release. Upgrade factorbands.")
        kept = KeptForecast(
            models=load_together(folder / name for name in _file_names(settings["horizons"])),
            sources={name: Source(**each) for name, each in settings["sources"].items()},
            headings=dict(settings["headings"]),
            level=float(settings["level"]),
            scale=float(settings["scale"]),
            all_unpublished=bool(settings["all_unpublished"]),
        )
        if [m.horizon for m in kept.models] != settings[
            "horizons"
        ] or kept.name not in kept.sources:
            raise ValueError("it is about other regressions than those beside it")
    except StoreError:
        raise
    except (FileNotFoundError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise StoreError(
            f"{file} is missing or damaged ({error}). Go on from a folder in the history, or run "
            "`factorbands forecast` again."
        ) from error
    return kept


def _file_names(horizons: list[int]) -> list[str]:
    return [SAVED_REGRESSION, *(f"saved_h{horizon}.forecast" for horizon in horizons[1:])]
