"""`dgp=resampled` keeps a panel's factors, loadings, gaps and residuals, and changes only signs."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import factorbands
from factorbands._errors import InputError
from factorbands._simulation.config.designs import build_samplers
from factorbands._simulation.designs.draw import draw_sample
from factorbands._simulation.designs.resampled import related_series
from factorbands._simulation.designs.truth import kinds_of_date
from factorbands._simulation.scoring import prepare_trial
from factorbands._store.design_settings import LINKAGES
from support import DATA, ROOT, SMALL, coverage, run, sampler

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


@pytest.fixture
def file(tmp_path):
    """60 dates of 40 series in assorted units, with a crisis and gaps."""
    panel = factorbands.read_panel(DATA / "two_factor_panel.csv").data
    panel.iloc[30:36] += np.random.default_rng(0).normal(0, 5, (6, 40))
    panel = panel * np.linspace(1, 9, 40) + 100
    panel.iloc[:4, 3] = panel.iloc[-1, 5:8] = np.nan
    panel.to_csv(tmp_path / "panel.csv")
    return tmp_path / "panel.csv"


def resampled(file, **settings):
    dgp = {"structure": "resampled", "file": str(file), "r": 2, **settings}
    (only,) = build_samplers(dgp, None, (), 4)
    return only


def test_only_the_residuals_signs_change(file):
    panel = factorbands.read_panel(file).data.to_numpy()
    fit, design, starts = factorbands.fit(panel, 2, method="hr"), resampled(file), set()
    group = design.resampling.group_of_series
    assert (design.target, group.max() + 1) == ("factors", 8)
    for replication in range(40):
        sample = draw_sample(design, 0, replication)
        common = sample.means + sample.factors @ sample.loadings.T
        signs = (sample.panel - common) / (panel - common)
        assert_allclose(np.abs(signs), np.where(np.isnan(panel), np.nan, 1), atol=1e-6)
        by_group = pd.DataFrame(signs.T).groupby(group).mean().T.ffill().bfill().to_numpy()
        assert_allclose(np.abs(by_group), 1, atol=1e-6)
        (start,) = set(np.flatnonzero((by_group[1:] * by_group[:-1] < 0).any(axis=1)) % 6)
        starts.add(start)
    assert len(starts) == 6
    assert_allclose(sample.factors @ (sample.factors.T @ fit.factors) / 60, fit.factors, atol=1e-9)

    order = np.nanmean(
        np.square(np.where(np.isnan(panel), np.nan, fit.residuals)), axis=1
    ).argsort()
    kinds = kinds_of_date(sample.date_variances)
    assert set(np.flatnonzero(kinds["wild"])) == set(order[-6:])
    assert set(np.flatnonzero(kinds["calm"])) == set(order[:30])


@pytest.mark.parametrize("linkage", LINKAGES)
def test_groups_follow_the_size_of_correlations(linkage):
    group, sign = np.array([0, 1, 0, 2, 1, 2, 0]), np.array([1, -2, -3, 1, 5, -1, 2])
    covariance = (0.6 * np.equal.outer(group, group) + 0.4 * np.eye(7)) * np.outer(sign, sign)
    assert_array_equal(related_series(covariance, linkage, 3), group)
    for groups in range(2, 8):
        assert len(set(related_series(np.eye(7), linkage, groups))) == groups


def test_groups_recover_much_of_a_known_designs_error_but_not_all(tmp_path):
    def squared_error(design):
        trials = (prepare_trial(design, 0, number) for number in range(20))
        return np.mean([np.square(trial.pc.factors - trial.truth).mean() for trial in trials])

    known, file = sampler(structure="block", N=100, T=200, fixed=True), tmp_path / "panel.parquet"
    pd.DataFrame(draw_sample(known, 0, 0).panel).to_parquet(file)
    ungrouped, grouped = (squared_error(resampled(file, r=1, groups=n)) for n in (100, 20))
    assert 2 * ungrouped < grouped < squared_error(known)


def test_a_group_of_most_series_is_warned_of(file):
    with pytest.warns(factorbands.InferenceWarning, match=r"One group holds 3\d of the 40 series"):
        resampled(file, linkage="single", groups=2)


def test_messages_name_config_keys_once_and_can_be_followed(file):
    panel = pd.read_csv(file, index_col=0).assign(flat=1)
    with pd.ExcelWriter(file.with_name("panel.xlsx")) as book:
        for sheet in ("old", "new"):
            panel.to_excel(book, sheet_name=sheet)
    study = ["simulate", *SMALL[3:], "dgp=resampled", "dgp.file=panel.xlsx", "dgp.r=[1,2]"]
    refusal = run(*study, cwd=file.parent, ok=False).stderr
    cure = re.search(r"\+dgp\.read\.sheet=\w+", refusal)[0]
    warnings = run(*study, cure, "dgp.pool=N", cwd=file.parent).stderr
    assert warnings.count("flat") == warnings.count("dgp.pool has no effect") == 1


@pytest.mark.parametrize("structure", ["resampled", "empirical"])
def test_a_designs_identity_follows_the_files_content(file, structure):
    first = resampled(file, structure=structure).id
    assert resampled(shutil.copy(file, file.with_name("copy.csv")), structure=structure).id == first
    assert resampled(file, structure=structure, last_dates=999).id == first
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:-1]))
    assert resampled(file, structure=structure).id != first


def test_a_panel_is_cut_and_its_gaps_put_at_the_mean(file):
    cut = factorbands.read_panel(file).data.iloc[-50:, :20]
    design = resampled(file, last_dates=50, first_series=20, gaps="mean", groups=3).resampling
    assert_allclose(design.fitted.panel + design.residuals, cut.fillna(cut.mean()))
    assert design.group_of_series.max() == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"T": 30}, "cut the panel with dgp.last_dates"),
        ({"groups": 41}, "at most the panel's 40 series"),
        ({"groups": 1}, "at least 2"),
        ({"run_length": 61}, "at most the panel's 60 dates"),
        ({"linkage": "compleet"}, "Did you mean 'complete'"),
        ({"gaps": "drop"}, "keep, mean"),
        ({"volatility": "crisis"}, "the panel's own errors"),
    ],
)
def test_a_bad_setting_is_named(file, settings, message):
    with pytest.raises(InputError, match=message):
        resampled(file, **settings)


def test_the_real_panels_experiment_on_stand_ins(file):
    names = re.findall(r"\$\{data\}/(\S+)", (ROOT / "experiments" / "real_panels.yaml").read_text())
    lines = file.read_text().splitlines(keepends=True)
    for dropped, name in enumerate(names):
        file.with_name(name).write_text("".join(lines[: len(lines) - dropped]))
    study = ("data=.", "replications=6", "runner.n_jobs=1", "output=out")
    run("simulate", "experiment=real_panels", *study, cwd=file.parent)

    table = coverage(file.parent / "out").query("region == 'ellipsoid'")
    assert (len(table), table["failed"].sum()) == (5 * 2 * 3, 0)
    assert set(table["N"]) == {39}  # One series is too sparse.
    settings = table[["structure", "target", "linkage", "groups", "run_length", "gaps"]]
    assert set(settings.itertuples(index=False)) == {
        ("resampled", "factors", "complete", 7, 6, "mean")
    }
    # AT-CSR gives every date the same MSE.
    blind = table.query("method == 'at_csr'")
    assert blind["marginal_coverage_wild"].mean() < blind["marginal_coverage_calm"].mean() - 0.1

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(file.parent)
        assert factorbands.replay("out", 0, T=60, r=3).factors.shape == (60, 3)
