"""`factorbands fit`: through the real command line, and in process where that is enough."""

import argparse
import errno
import os

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import factorbands
from factorbands._cli import fit as command
from factorbands._cli.messages import exit_on_mistakes
from support import command_line

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


@pytest.fixture
def panel():
    rng = np.random.default_rng(2)
    values = rng.normal(size=(60, 2)) * [3, 1.5] @ rng.normal(size=(2, 30))
    return pd.DataFrame(
        (values + rng.normal(size=values.shape)).round(4),
        index=pd.period_range("2005Q1", periods=60, freq="Q", name="date"),
        columns=[f"y{i}" for i in range(30)],
    )


def in_shell(*arguments, cold=False):
    return command_line("fit", *arguments, cold=cold)


def in_process(*arguments):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    command.run(parser.parse_args(list(map(str, arguments))))


def test_a_dirty_file_gives_the_bands_of_the_clean_panel(panel, write, tmp_path):
    dirty = panel.assign(flat=1.0)[::-1].to_csv(sep=";", decimal=",")
    path, output = write(f"Quartalszahlen\n\n{dirty}".encode("utf-16")), tmp_path / "a" / "b"
    flags = "--factors 2 --method at_csr --seed 3 --level 0.9"
    done = in_shell(path, *flags.split(), "--output", output, cold=True)

    assert done.returncode == 0, done.stderr
    assert "newest first" in done.stdout
    assert "Factors: 2" in " ".join(done.stdout.split())
    assert "warning: Dropped constant series (1): flat" in done.stderr
    expected = factorbands.fit(panel, 2, method="at_csr", seed=3)
    bands = pd.read_csv(output / "factors.csv")
    pd.testing.assert_frame_equal(bands, expected.to_frame(0.9).astype({"date": "str"}))
    loadings = pd.read_csv(output / "loadings.csv", index_col="series")
    assert list(loadings.index) == list(panel.columns)
    np.testing.assert_allclose(loadings[["factor_1", "factor_2"]], expected.loadings, rtol=1e-10)
    assert (output / "factors.png").read_bytes().startswith(b"\x89PNG")
    intervals = pd.read_csv(output / "loading_intervals.csv").set_index(["series", "factor"])
    for name, bound in zip(["lower", "upper"], expected.loadings_conf_int(0.9), strict=True):
        np.testing.assert_allclose(intervals[name], bound.stack()[intervals.index], rtol=1e-10)
    assert len(list(output.iterdir())) == 9


def test_the_answer_comes_first_and_tuning_only_if_asked_for(panel, write, tmp_path, capsys):
    arguments = write(panel.to_timestamp().to_csv()), "--factors", 2, "--output", tmp_path
    in_process(*arguments)
    brief = capsys.readouterr().out
    latest = pd.read_csv(tmp_path / "factors.csv").query("factor == 1").iloc[-1]
    facts = ["2019Q4", *(f"{latest[name]:.2f}" for name in ("estimate", "lower", "upper"))]
    assert all(fact in brief.splitlines()[0] for fact in facts)
    assert latest["date"] == "2019-10-01"
    assert "-10-01" not in brief
    assert "--date-column" in brief
    assert "linked_share" not in brief
    in_process(*arguments, "--verbose")
    assert "linked_share" in capsys.readouterr().out


def test_a_full_disk_names_the_file(panel, write, tmp_path, monkeypatch):
    def fill_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = write(panel.to_csv())
    monkeypatch.setattr(os, "fsync", fill_disk)
    with pytest.raises(SystemExit, match="No space") as ending, exit_on_mistakes():
        in_process(path, "--factors", 1, "--method", "hr", "--output", tmp_path / "out")
    assert str(tmp_path / "out" / "factors.csv") in str(ending.value)


def test_an_ambiguous_file_gives_one_short_message_and_no_folder(panel, write, tmp_path):
    done = in_shell(write(panel.to_csv() + "\n" + panel.to_csv()), "--output", tmp_path / "out")
    assert done.returncode == 1
    assert "--table 1" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_flags_reach_the_reader_and_the_estimator(panel, write, tmp_path):
    flags = "--factors 1 --method at_csr --delta 1.5 --no-subsampling --no-standardize"
    flags += " --start 2010 --exclude y0"
    in_process(write(panel.to_csv()), *flags.split(), "--output", tmp_path)
    sample = panel.loc["2010":].drop(columns="y0")
    expected = factorbands.fit(
        sample, 1, method="at_csr", delta=1.5, subsampling=False, standardize=False
    )
    errors = pd.read_csv(tmp_path / "factors.csv")["std_error"]
    np.testing.assert_allclose(errors, expected.std_errors[1], rtol=1e-10)


def test_the_help_shows_a_date_pattern(capsys):
    with pytest.raises(SystemExit):
        in_process("--help")
    assert "%d/%m/%Y" in capsys.readouterr().out


def test_names_stay_text_in_a_spreadsheet(panel, write, tmp_path):
    names = ["=SUM(A1)", "+a", "-b", "@c", "Café", *panel.columns[5:]]
    in_process(write(panel.set_axis(names, axis=1).to_csv()), "--output", tmp_path)
    written = pd.read_csv(tmp_path / "loadings.csv")["series"]
    assert written[:5].tolist() == ["'=SUM(A1)", "'+a", "'-b", "'@c", "Café"]


def test_the_input_is_never_overwritten(panel, write, tmp_path):
    path = write(panel.to_csv(), "factors.csv")
    with pytest.raises(factorbands.InputError, match="would overwrite"):
        in_process(path, "--output", tmp_path)
    assert path.read_bytes().decode() == panel.to_csv()


def test_a_bad_level_or_output_is_refused_before_the_file_is_read(write, tmp_path):
    with pytest.raises(factorbands.InputError, match="--level"):
        in_process(tmp_path / "absent.csv", "--level", 95)
    done = in_shell(tmp_path / "absent.csv", "--output", write("a file") / "results")
    assert "--output must be a folder" in done.stderr


def test_a_failed_write_leaves_the_earlier_results(panel, write, tmp_path, monkeypatch):
    def fill_disk(*arguments, **options):
        raise OSError("No space left on device")

    in_process(write(panel.to_csv()), "--factors", 1, "--output", tmp_path)
    earlier = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(Figure, "savefig", fill_disk)
    with pytest.raises(OSError, match="No space"):
        in_process(tmp_path / "panel.csv", "--factors", 2, "--output", tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == earlier


def test_a_second_run_replaces_the_first(panel, write, tmp_path, capsys):
    path = write(panel.rename(columns={"y0": "Café"}).to_csv())
    for r in (1, 2):
        in_process(path, "--factors", r, "--output", tmp_path)
    assert "Replaced factors.csv" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "factors.csv")["factor"].max() == 2


@pytest.mark.parametrize("name", ["factors.csv", "loadings.csv", "factors.png"])
def test_a_file_of_the_users_is_never_replaced(panel, write, tmp_path, name):
    own = write("date,Mkt-RF,SMB\n", name)
    with pytest.raises(factorbands.InputError, match=f"{name} exists and is not an earlier"):
        in_process(write(panel.to_csv()), "--output", tmp_path)
    assert own.read_text() == "date,Mkt-RF,SMB\n"


def test_with_no_flags_the_defaults_are_the_librarys(panel, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    in_process(write(panel.to_csv()))
    bands = pd.read_csv(tmp_path / "panel_factors" / "factors.csv")
    pd.testing.assert_frame_equal(bands, factorbands.fit(panel).to_frame().astype({"date": "str"}))


def test_a_single_series_is_refused(panel, write, tmp_path):
    with pytest.raises(factorbands.InputError, match=r"1 usable series.*in one table"):
        in_process(write(panel["y0"].to_csv()), "--output", tmp_path)


def test_a_tilde_need_not_mean_a_home_folder(panel, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    in_process(write(panel.to_csv(), "~$draft.csv").name, "--factors", 1)
    assert (tmp_path / "~$draft_factors" / "factors.csv").exists()
