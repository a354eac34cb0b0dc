"""What `factorbands update` prints and writes about the change in a forecast."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorbands._calendar import date_text
from factorbands._cli.forecast_folder import KeptForecast
from factorbands._cli.forecast_outputs import Outputs, reported, units_of
from factorbands._documents.figures import png_bytes
from factorbands._documents.spreadsheet import csv_bytes
from factorbands._documents.summary import Summary
from factorbands._errors import InputError
from factorbands._forecast.news import CHANGE_OF_LAGS, News, news_between
from factorbands._forecast.result import figures
from factorbands._reader.cells import count
lazy from factorbands._forecast.news_plot import plot_path

_KEYS = ["origin", "horizon", "date", "series", "heading"]
_MOST_RELEASES = 6
_MOST_NAMED = 4


@dataclass(frozen=True)
class _Change:
    """In a forecast that the earlier folder reported."""

    origin: str
    horizon: int
    date: str
    before: float
    news: News

    @property
    def after(self) -> float:
        return self.before + float(self.news.impacts.to_numpy().sum())

    def subject(self, kept: KeptForecast) -> str:
        origin, date = kept.spoken(self.origin), kept.spoken(self.date)
        if not self.horizon:
            return f"nowcast of {origin}"
        return f"forecast of {date or f'horizon {self.horizon}'} from {origin}"


def news_outputs(earlier: KeptForecast, later: KeptForecast) -> Outputs:
    changes, table = list(_changes(earlier, later)), reported(later)
    current = set(zip(table["origin"], table["horizon"], strict=True))
    shown = [each for each in changes if (each.origin, each.horizon) in current]
    if later.all_unpublished:  # This period first, as in the table.
        shown.sort(key=lambda each: (-each.horizon, each.origin), reverse=True)
    model = later.models[0]
    turns = list(_published(earlier, later))
    if changes and not (shown or model._current.source.sums):
        shown = changes
        origin = later.spoken(table["origin"].iloc[0])
        turns.append(f"The forecasts from {origin} are new, and have no news yet.")
    files = {
        "news.csv": _csv(changes, later, "impacts", ["revisions", "releases"]),
        "releases.csv": _csv(
            changes, later, "releases", ["released", "value", "expected", "impact"]
        ),
    }
    with suppress(InputError):  # Fitted values have no path.
        units = f"Units: {units_of(later)}"
        files["news.png"] = png_bytes(
            plot_path(model._whole.path, model._current, later.headings, None, later.level, units)
        )
    printed = [_explained(shown[0], shown[1:], later)] if shown else []
    return Outputs([*printed, *(["\n".join(turns)] if turns else [])], files)


def _changes(earlier: KeptForecast, later: KeptForecast) -> Iterator[_Change]:
    pairs = zip(earlier.vintages, later.vintages, later.models, strict=True)
    by_horizon = {model.horizon: (old, new, model._whole.equations) for old, new, model in pairs}
    keys = ["origin", "horizon", "date"]
    current = {row["date"]: row for row in reported(later).to_dict("records")}
    for row in reported(earlier).to_dict("records"):
        old, new, equations = by_horizon[0 if earlier.all_unpublished else row["horizon"]]
        # The next period may have become this one.
        named = current.get(row["date"], row) if earlier.all_unpublished else row
        with suppress(InputError):  # A period long before the sample's end has no news.
            news = news_between(old, new, equations, row["row"])
            yield _Change(**{key: named[key] for key in keys}, before=row["mean"], news=news)


def _csv(changes: list[_Change], kept: KeptForecast, part: str, columns: list[str]) -> bytes:
    rows = []
    for change in changes:
        keys = {"origin": change.origin, "horizon": change.horizon, "date": change.date}
        for row in getattr(change.news, part).reset_index().to_dict("records"):
            heading = kept.headings.get(row["series"], row["series"])
            rows.append(row | keys | {"heading": heading, "released": date_text(row.get("date"))})
    return csv_bytes(pd.DataFrame(rows, columns=[*_KEYS, *columns]))


def _explained(change: _Change, others: list[_Change], kept: KeptForecast) -> str:
    impacts, releases, headings = change.news.impacts, change.news.releases, kept.headings
    revisions = impacts["revisions"].drop(CHANGE_OF_LAGS, errors="ignore")
    released = impacts["releases"].sum()
    facts = {
        "News": f"the {_movement(change, kept)}",
        "Revisions": _signed(revisions.sum()) + _largest(revisions, ", most from "),
        "Releases": f"{_signed(released)}, from {count(len(releases), 'new value')}",
    }
    if CHANGE_OF_LAGS in impacts.index:
        switch = _signed(impacts["revisions"][CHANGE_OF_LAGS])
        facts["Lags"] = f"{switch}, as the regression can now use newer lags of {kept.name}"
    by_heading = impacts.sum(axis=1).groupby(lambda name: headings.get(name, name)).sum()
    if headings and by_heading.any():
        facts["By heading"] = _largest(by_heading)
    remarks = [f"The {_movement(each, kept)}." for each in others[:_MOST_NAMED]]
    if not releases["impact"].any():
        return "\n".join([*(f"{name + ':':<12}{fact}" for name, fact in facts.items()), *remarks])
    largest = releases.sort_values("impact", key=np.abs, ascending=False)[:_MOST_RELEASES]
    rows = [
        [
            str(row["series"]),
            kept.spoken(date_text(row["date"])),
            *(
                "" if np.isnan(row[k]) else figures(np.array([row[k]]))[0]
                for k in ("value", "expected")
            ),
            _signed(row["impact"]),
        ]
        for row in largest.to_dict("records")
    ]
    head = ["largest releases", "date", "value", "expected", "impact"]
    return Summary(facts, [head, *rows], remarks=remarks).text()


def _published(earlier: KeptForecast, later: KeptForecast) -> Iterator[str]:
    """Outcomes that have been revised or published since."""
    before = reported(earlier).set_index("date")
    variables = later.models[0]._current
    held, now = (
        pd.Series(each.values, each.source.calendar.dates)
        for each in (earlier.models[0]._current, variables)
    )
    changes = (now - held).dropna()
    if len(revised := changes[changes.abs() > 1e-8 * held.std()]):
        most = int(revised.abs().argmax())
        yield (
            f"{later.name} was revised at {count(len(revised), 'date')}, most by "
            f"{_signed(revised.iloc[most])} in {later.spoken(date_text(revised.index[most]))}."
        )
    if variables.asked.averages or not before.index.is_unique:
        return
    outcomes = dict(
        zip(map(date_text, variables.source.calendar.dates), variables.values, strict=True)
    )
    for date, old in before.sort_index().iterrows():
        was, lower, upper = figures(old[["mean", "lower", "upper"]].to_numpy(dtype=float))
        if not (np.isnan(outcome := outcomes.get(str(date), np.nan)) or old["published"]):
            yield (
                f"{later.name} in {later.spoken(str(date))} is now published: "
                f"{figures(np.array([outcome]))[0]}. The last forecast was {was} "
                f"({lower} to {upper})."
            )


def _movement(change: _Change, kept: KeptForecast) -> str:
    before, after = figures(np.array([change.before, change.after]))
    if before == after:
        return f"{change.subject(kept)} stays at {after}"
    move = _signed(change.after - change.before)
    return f"{change.subject(kept)} moved by {move}, from {before} to {after}"


def _largest(parts: pd.Series[float], lead: str = "") -> str:
    parts = parts[parts.abs() > 1e-6 * parts.abs().max()].sort_values(key=np.abs, ascending=False)
    named = (f"{name} ({_signed(part)})" for name, part in parts[:_MOST_NAMED].items())
    return lead + ", ".join(named) if len(parts) else ""


def _signed(value: float) -> str:
    return f"{value:+.3g}" if value else "0"
