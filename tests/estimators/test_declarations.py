"""A setting is declared once, and everything else follows from that."""

import argparse
from typing import Annotated

import numpy as np
import pandas as pd
import pytest
import yaml

import factorbands
from factorbands import Estimate, InputError, estimators
from factorbands._cli import fit as fit_command
from factorbands._cli import simulate as simulate_command
from factorbands.estimators._estimator import METHODS, known_settings, register
from factorbands.estimators._method import Setting, method
from support import ROOT, SMALL, coverage, extraction, panel, rng

Copies = Annotated[
    int,
    Setting(
        "how many times HR's MSE is counted",
        symbol="k",
        memory=lambda k, N, T, r: k * 10**7,
        size_check=lambda k, N, T, r: k > N and "must not exceed N.",
    ),
]


@method("Inflated HR", kind="complete", version="3")
def inflated(pc, rng, *, copies: Copies = 2):
    return Estimate(copies * estimators.hr(pc, rng).mse)


@pytest.fixture
def registered():
    register(inflated)
    yield
    del METHODS["inflated"]


def test_a_new_estimator_serves_fit(registered, tmp_path):
    Y = panel(N=12, T=40)
    plain = factorbands.fit(Y, 1, method="hr", subsampling=False)
    np.testing.assert_allclose(factorbands.fit(Y, 1, method="inflated").mse, 2 * plain.mse)
    for copies, cause in ((0, "at least 1"), (13, "copies must not exceed N"), (99, "GB")):
        with pytest.raises(InputError, match=cause):
            factorbands.fit(Y, 1, method="inflated", copies=copies)
    with pytest.raises(InputError, match="copies does not apply"):
        factorbands.fit(Y, 1, method="hr", copies=2)

    pd.DataFrame(Y).add_prefix("y").to_csv(tmp_path / "panel.csv", index=False)
    parser = argparse.ArgumentParser()
    fit_command.add_arguments(parser)
    assert "is counted (default: 2)" in " ".join(parser.format_help().split())
    flags = ["--factors", "1", "--method", "inflated", "--copies", "4", "--output", str(tmp_path)]
    fit_command.run(parser.parse_args([str(tmp_path / "panel.csv"), *flags]))
    errors = pd.read_csv(tmp_path / "factors.csv")["std_error"]
    np.testing.assert_allclose(errors, 2 * plain.std_errors[:, 0])


def test_a_new_estimator_serves_a_simulation(registered, tmp_path):
    study = ["dgp.tau=0", "estimators.methods=[inflated]", "+estimators.copies=[1,4]"]
    simulate_command.run([*SMALL, *study, f"output={tmp_path}"])
    rows = coverage(tmp_path).set_index("estimator")
    assert set(rows["estimator_version"]) == {"3"}
    widths = rows["width"]
    assert widths["Inflated HR (k=4)"] == pytest.approx(2 * widths["Inflated HR (k=1)"])


def test_the_config_lists_every_setting_and_leaves_its_default_alone():
    section = yaml.safe_load((ROOT / "conf/config.yaml").read_text())["estimators"]
    listed = {k: v for k, v in section.items() if k not in ("methods", "subsampling", "custom")}
    assert listed == dict.fromkeys([*known_settings(), "factors", "max_factors"])


def test_methods_that_share_a_setting_agree_on_it():
    for definition in METHODS.values():
        for name, own in definition.settings.items():
            for fact in ("help", "kind", "least", "below", "choices", "default"):
                assert getattr(own, fact) == getattr(known_settings()[name], fact)


def test_every_method_is_public_and_checks_a_direct_call():
    assert set(estimators.__all__) == {*METHODS, "subsampling_term"}
    assert estimators.at_csr(extraction(), rng(), gamma=1.5).tuning["delta"] == 1
    with pytest.raises(InputError, match="delta must be a number at least 0"):
        estimators.at_csr(extraction(), rng(), delta=-1)
