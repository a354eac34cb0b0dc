"""Each cure that `fit` advises is followed, as arguments and as flags, and must work."""

import argparse
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

from factorbands import FactorbandsWarning, InputError, fit, read_panel
from factorbands._cli.fit import add_arguments
from factorbands._cli.panel_arguments import fit_with_flags, read_with_flags
from factorbands._errors import Advice, as_flags, spelled
from support import DATA, run

CASES = DATA / "cases"


def made(*strengths, T=90, N=24, seed=0):
    rng = np.random.default_rng(seed)
    common = rng.normal(size=(T, len(strengths))) * strengths @ rng.normal(size=(len(strengths), N))
    dates = pd.period_range("2000-01", periods=T, freq="M", name="date")
    return pd.DataFrame(common + rng.normal(size=(T, N)), dates).add_prefix("y")


def with_gaps(frame, dates, series):
    frame.iloc[dates, series] = np.nan
    return frame


def with_trends(frame, count, floor=100):
    frame.iloc[:, :count] = floor + (frame.iloc[:, :count] + 1).cumsum()
    return frame


def complaints(work):
    """The warnings and the error of a fit, by kind."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FactorbandsWarning)
        try:
            work()
        except InputError as error:
            return {"error": error}
    return {each.message.kind: each.message for each in caught}


def from_python(Y, options, advice):
    return complaints(lambda: fit(Y, **{**options, **advice}))


def from_flags(path, options, advice):
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    words = shlex.split(f"{as_flags(Advice(options))} {as_flags(advice)}")
    arguments = parser.parse_args([str(path), *words])
    return complaints(lambda: fit_with_flags(read_with_flags(path, arguments), arguments))


def follow(attempt, Y, options, kind):
    """Follow each piece of advice in turn, and return the message."""
    message = attempt(Y, options, Advice())[kind]
    assert message.advice
    assert "--" not in str(message)
    for advice in message.advice:
        assert as_flags(advice) in spelled(message)
        left = attempt(Y, options, advice)
        assert not left.keys() & {kind, "error"}, (advice, left)
    return str(message)


HR = {"method": "hr", "subsampling": False}
ONE = {"r": 1, **HR}
PROBLEMS = {
    "levels": (with_trends(made(1), 24), ONE, "trending", "transform='log_diff'.*='diff'"),
    "negative levels": (with_trends(made(1), 24, -9), ONE, "trending", "series: take changes"),
    "two trends": (with_trends(made(1), 2), ONE, "trending", r"exclude=\['y0', 'y1'\]"),
    "many trends": (
        with_trends(made(1, N=60), 25),
        ONE,
        "trending",
        "difference them yourself, or .*'y24'",
    ),
    "a second trend": (
        with_trends(made(1), 3),
        {**ONE, "exclude": ["y0"], "transform": {"y1": "diff"}},
        "trending",
        r"\{'y1': 'diff', 'y2': 'diff'\}.*exclude=\['y0', 'y2'\]",
    ),
    "a trend in the changes": (
        with_trends(made(1), 1).cumsum(),
        {**ONE, "transform": "diff"},
        "trending",
        "difference it yourself, or leave it out",
    ),
    "copies": (
        made(1).assign(a=lambda y: -y["y3"], b=lambda y: 2 * y["y3"], c=lambda y: y["y5"]),
        ONE,
        "duplicates",
        r"y3 = a = b, y5 = c.*exclude=\['a', 'b', 'c'\]",
    ),
    "equal factors": (made(1), {**HR, "r": 5}, "close_eigenvalues", "target='span'"),
    "a low cap": (
        made(1, 1, 1, N=60),
        {**HR, "max_factors": 2},
        "most_factors",
        "would choose 3 with max_factors=4",
    ),
    "a short series": (
        with_gaps(made(2, 1, N=12), slice(0, 84), [4]),
        {**HR, "r": 2},
        "not_converged",
        r"in y4 \(93% missing\).*exclude=\['y4'\]",
    ),
    "a thin start": (
        with_gaps(made(2, 1, T=40, N=80), slice(0, 6), slice(3, None)),
        {**HR, "r": 2},
        "not_converged",
        r"at .*2000-0[1-6] \(3 series observed\).*start='2000-07'",
    ),
    "a thin end": (
        with_gaps(made(2, 1, T=40, N=80), slice(34, None), slice(3, None)),
        {**HR, "r": 2},
        "not_converged",
        "end='2002-10'",
    ),
    "many short series": (
        with_gaps(made(2, 1, N=60), slice(0, 84), slice(0, 25)),
        {**HR, "r": 2},
        "not_converged",
        "min_share=0.3",
    ),
    "too many factors": (made(1), {**HR, "r": 24}, "error", "at most 23"),
    "an exact fit": (made(1, N=3).assign(s=lambda y: y.sum(axis=1)), {"r": 3}, "error", "r=2"),
    "memory": (made(1), {**ONE, "max_memory_gb": 0.1}, "error", "max_memory_gb=1"),
    "no subsampling": (made(1), {"r": 1, "method": "csd", "subsampling": True}, "error", "=False"),
    "few to subsample": (made(1, N=3), {"r": 2, "method": "hr"}, "error", "subsampling=False"),
    "another's setting": (made(1), {"r": 1, "delta": 1.5}, "error", "method='at_csr'"),
    "subsampling's setting": (made(1), {**ONE, "subsamples": 9}, "error", "subsampling=True"),
    "a bootstrap's setting": (made(1), {**ONE, "draws": 19}, "error", "method='csd'"),
    "a quarterly series": (
        with_gaps(made(1), np.arange(90) % 3 < 2, [4]),
        ONE,
        "mixed_frequencies",
        "y4 is quarterly",
    ),
}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_advice_cures_what_it_is_given_for(problem, write):
    frame, options, kind, expected = PROBLEMS[problem]
    path = write(frame.to_csv())
    assert re.search(expected, follow(from_python, frame, options, kind))
    follow(from_flags, path, options, kind)


@pytest.mark.parametrize("problem", ["two trends", "copies", "a short series", "a thin start"])
def test_advice_works_without_labels(problem):
    frame, options, kind, _ = PROBLEMS[problem]
    follow(from_python, frame.to_numpy(), options, kind)


@pytest.mark.parametrize("problem", ["a second trend", "a trend in the changes"])
def test_advice_for_a_path_allows_for_the_options_given(problem, write):
    frame, options, kind, _ = PROBLEMS[problem]
    follow(from_python, write(frame.to_csv()), options, kind)


def test_advice_that_only_python_needs():
    follow(from_python, made(1).assign(flat=1.0), ONE, "error")
    follow(from_python, made(1).assign(count=np.arange(90)), ONE, "doubtful_dates")


def test_ten_yields_are_told_of_the_cap_that_binds(tmp_path):
    path = CASES / "ten_yields.csv"
    assert read_panel(path).data.shape == (60, 10)
    message = follow(from_flags, path, {}, "most_factors")
    assert "a third of the 10 series" in message
    assert "max_factors" not in message
    assert "--factors" in run("fit", path, cwd=tmp_path).stderr


def test_one_trend_is_cured_alone():
    message = follow(from_flags, CASES / "one_trend.csv", {"r": 1}, "trending")
    assert "transform={'FOXT': 'diff'}" in message
    assert "exclude=['FOXT']" in message


@pytest.mark.parametrize(
    ("name", "given", "kind", "cure"),
    [
        # With 2020 set aside as an event the criterion chooses 7, so that is made the cap.
        ("fredqd_to_2023Q3.csv", {"max_factors": 7}, "most_factors", "--factors 3"),
        ("worldbank_gdp_growth.csv", {}, "not_converged", "--min-share 0.5"),
        ("french_49_Industry_Portfolios.CSV", {"table": 1}, "not_converged", "--exclude FabPr"),
    ],
)
def test_a_download_is_cured_by_all_its_first_advice(real_file, name, given, kind, cure):
    path, options, together = real_file(name), {**HR, **given}, Advice()
    first = from_flags(path, options, together)
    assert cure in spelled(first[kind])
    for message in first.values():
        together.update(*message.advice[:1])
    options.pop("max_factors", None)  # It goes with the criterion that a number has replaced.
    assert from_flags(path, options, together).keys() <= {"dropped"}
