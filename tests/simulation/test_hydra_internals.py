"""If a test here fails, Hydra's private modules have changed: adapt `hydra_internals.py`."""

import argparse
import importlib
import inspect
from dataclasses import make_dataclass

import numpy as np
import pytest
from hydra.core.utils import JobRuntime
from hydra.errors import ConfigCompositionException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from factorbands._errors import InputError
from factorbands._simulation.config.schema import structured
from support import ROOT

USED = {
    "config_loader_impl.ConfigLoaderImpl": ["config_search_path"],
    "sources_registry.SourcesRegistry": ["args", "kwargs"],
    "utils.create_config_search_path": ["search_path_dir"],
    "utils.get_args_parser": [],
    "utils._run_hydra": [
        *("args", "args_parser", "task_function", "config_path", "config_name"),
        "caller_stack_depth",
    ],
}


@pytest.mark.parametrize("name", USED)
def test_a_private_name_is_as_we_use_it(name):
    module, _, member = name.partition(".")
    found = getattr(importlib.import_module(f"hydra._internal.{module}"), member, None)
    advice = f"hydra._internal.{name} has changed: adapt hydra_internals.py."
    assert found is not None, advice
    called = getattr(found, "instance", found.__init__ if inspect.isclass(found) else found)
    assert [p for p in inspect.signature(called).parameters if p != "self"] == USED[name], advice


def test_hydra_reads_both_folders_through_our_source(tmp_path):
    from factorbands._simulation.config import hydra_internals, yaml_files

    loader = hydra_internals.config_loader(yaml_files.CONF, tmp_path, yaml_files.FileConfigSource)
    sources = loader.get_sources()
    ours = [each.path for each in sources if isinstance(each, yaml_files.FileConfigSource)]
    assert ours == [str(yaml_files.CONF), str(tmp_path)], "Adapt hydra_internals.py."


@pytest.mark.parametrize("primary", ["config", "nameless"])
def test_a_reused_composition_is_the_one_that_hydra_would_make(primary, tmp_path):
    from factorbands._simulation.config import hydra_internals, yaml_files

    def compose(*overrides, mode=RunMode.RUN, **options):
        source = yaml_files.FileConfigSource
        loader = hydra_internals.config_loader(yaml_files.CONF, tmp_path, source)
        return loader.load_configuration(primary, list(overrides), mode, **options)

    (tmp_path / "nameless.yaml").write_text("seed: 1\noutput: here")
    asked = ("seed=4", "output=run${seed}")
    with hydra_internals.leaving_hydra_as_found(), hydra_internals.reusing_compositions():
        JobRuntime().set("name", "UNKNOWN_NAME")
        compose(*asked).seed = 5
        JobRuntime().set("name", "started")
        reused = compose(*asked)
        hydra_internals.forget_compositions()
        assert OmegaConf.to_container(reused) == OmegaConf.to_container(compose(*asked))
        as_a_sweep = compose(*asked, mode=RunMode.MULTIRUN)
        assert reused.output == "run4"
        assert OmegaConf.is_struct(reused)

        illegal = "hydra.verbose=true,false"
        compose(illegal, mode=RunMode.MULTIRUN, validate_sweep_overrides=False)
        with pytest.raises(ConfigCompositionException):
            compose(illegal, mode=RunMode.MULTIRUN)
    with hydra_internals.leaving_hydra_as_found():
        literal = compose(*asked, mode=RunMode.MULTIRUN)
    assert OmegaConf.to_container(as_a_sweep) == OmegaConf.to_container(literal)


@pytest.mark.parametrize("kind", [int, float, bool, str, int | None, float | None, str | None])
def test_values_are_typed_as_omegaconf_would_type_them(kind):
    section = make_dataclass("Section", [("value", kind)])
    for value in (None, True, 0, 3, 2**70, 0.5, "3", "no", "", "???", "${x}", [1], np.float64(0.5)):
        try:
            merged = OmegaConf.merge(OmegaConf.structured(section), {"value": value})
            expected = OmegaConf.to_object(merged)
        except OmegaConfBaseException:
            with pytest.raises(InputError, match="value"):
                structured(section, {"value": value})
        else:
            assert repr(structured(section, {"value": value})) == repr(expected)
    with pytest.raises(InputError, match="missing"):
        structured(section, {})


def test_one_file_knows_of_them():
    sources = (ROOT / "src").rglob("*.py")
    knowing = [path.name for path in sources if "hydra._internal" in path.read_text("utf-8")]
    assert knowing == ["hydra_internals.py"]


def test_the_parser_is_built_where_help_must_be_text(monkeypatch, capsys):
    """Python 3.14 looks into each help text as soon as its argument is added."""
    from factorbands._simulation.config import hydra_internals, yaml_files

    add = argparse.ArgumentParser.add_argument

    def as_in_3_14(parser, *names, **options):
        _ = "%" in options.get("help", "")
        return add(parser, *names, **options)

    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", as_in_3_14)
    with pytest.raises(SystemExit), hydra_internals.leaving_hydra_as_found():
        hydra_internals.run_application(
            print, yaml_files.CONF, ["--version"], yaml_files.FileConfigSource
        )
    assert capsys.readouterr().out.startswith("Hydra 1.")
