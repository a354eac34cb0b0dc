"""All that we take from Hydra's private modules, or patch where it has no hook.

test_hydra_internals.py says if those modules change.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import _run_hydra, create_config_search_path, get_args_parser
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigSource
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.basecontainer import BaseContainer

from factorbands._errors import FactorbandsError, name_some

_MOST_COMPOSITIONS = 100  # So that a long sweep does not fill the memory.
_compositions: dict[tuple[object, ...], DictConfig] = {}


def config_loader(main: Path, config_dir: Path | None, source: type[ConfigSource]) -> ConfigLoader:
    """The public `compose` takes neither a sweep nor --config-dir."""
    _prepare(source)
    search_path = create_config_search_path(str(main))
    if config_dir is not None:
        search_path.prepend("command-line", f"file://{config_dir}", SearchPathQuery("schema"))
    return ConfigLoaderImpl(search_path)


def run_application(
    job: Callable[[DictConfig], object],
    main: Path,
    arguments: list[str],
    source: type[ConfigSource],
) -> None:
    """As `hydra.main` would, if its parser could be built on Python 3.14."""
    _prepare(source)
    add = argparse.ArgumentParser.add_argument

    def with_text_help(parser: argparse.ArgumentParser, *names: str, **options: Any) -> Any:
        # Hydra gives one flag an object for its help, and 3.14 checks at once that help is text.
        return add(parser, *names, **{**options, "help": str(options.get("help", ""))})

    with patch.object(argparse.ArgumentParser, "add_argument", with_text_help):
        parser = get_args_parser()
    _run_hydra(parser.parse_args(arguments), parser, job, str(main), "config")


def _prepare(source: type[ConfigSource]) -> None:
    version.setbase("1.3")
    setup_globals()
    Plugins.instance()  # Registers Hydra's own sources.
    # A plug-in may add a scheme, but not take over `file://`, which --config-dir uses.
    SourcesRegistry.instance().types["file"] = source


@contextmanager
def leaving_hydra_as_found() -> Iterator[None]:
    """Undo `_prepare`, for a caller that has its own use for Hydra."""
    Plugins.instance()
    holder = version.VersionBase.instance()
    with (
        patch.dict(SourcesRegistry.instance().types),
        patch.dict(BaseContainer._resolvers),
        patch.object(HydraConfig.instance(), "cfg", HydraConfig.instance().cfg),
        patch.object(holder, "version_base", holder.version_base),
    ):
        yield


@contextmanager
def reusing_compositions() -> Iterator[None]:
    """Between us and Hydra one job's config is asked for four times, and a copy is much quicker."""
    compose = ConfigLoaderImpl.load_configuration

    def copy_or_compose(
        loader: ConfigLoaderImpl,
        config_name: str | None,
        overrides: list[str],
        run_mode: RunMode,
        from_shell: bool = True,
        validate_sweep_overrides: bool = True,
    ) -> DictConfig:
        if run_mode == RunMode.MULTIRUN:
            # That mode only allows more, so what composes as one job is the same in both.
            with suppress(HydraException):
                return copy_or_compose(loader, config_name, overrides, RunMode.RUN)
        if run_mode == RunMode.MULTIRUN or not validate_sweep_overrides:
            return compose(
                loader, config_name, overrides, run_mode, from_shell, validate_sweep_overrides
            )
        places = [(each.provider, each.path) for each in loader.get_search_path().get_path()]
        request = (*places, config_name, *overrides)
        if request in _compositions:
            return deepcopy(_compositions[request])
        config = compose(loader, config_name, overrides, run_mode, from_shell)
        if len(_compositions) < _MOST_COMPOSITIONS and _has_its_job_name(config):
            _compositions[request] = deepcopy(config)
        return config

    try:
        with patch.object(ConfigLoaderImpl, "load_configuration", copy_or_compose):
            yield
    finally:
        forget_compositions()


def _has_its_job_name(config: DictConfig) -> bool:
    """A config that gives none gets a stand-in until the application has started."""
    return str(config.hydra.job._get_node("name")) != "UNKNOWN_NAME"


def forget_compositions() -> None:
    """For when a job starts. It may run for hours, so the next one reads the files anew."""
    _compositions.clear()


@contextmanager
def clock_stopped_at(moment: datetime) -> Iterator[None]:
    """Make `${now:...}` one moment, in the command and in each of its jobs."""
    with patch("hydra.core.utils.datetime", SimpleNamespace(now=lambda: moment)):
        yield


@contextmanager
def leaving_no_job_behind(logs: Path) -> Iterator[list[Any]]:
    """If a sweep under submitit ends early, cancel the rest, which Hydra's launcher never does.

    Gives the list that its jobs join as they are submitted.
    """
    import submitit

    jobs: list[Any] = []
    submit = submitit.Executor.map_array

    def noting(executor: Any, *arguments: Any) -> Any:
        jobs.extend(submitted := submit(executor, *arguments))
        return submitted

    try:
        with patch.object(submitit.Executor, "map_array", noting):
            yield jobs
    except BaseException as error:
        ended = [job for job in jobs if job.done(force_check=True)]
        failed = [job for job in ended if not _succeeded(job)]
        if running := [job for job in jobs if job not in ended]:
            for job in running:
                job.cancel(check=False)
            names = name_some(job.job_id for job in running)
            print(f"Cancelled the jobs that had not ended: {names}.", file=sys.stderr)
        if not type(error).__module__.startswith("submitit"):
            raise
        states = name_some(f"{job.job_id} is {job.state}" for job in failed)
        cause = states or str(error).strip().splitlines()[0].rstrip(".")
        raise FactorbandsError(
            f"A job of the sweep did not finish ({cause}). "
            f"Its log is under {logs}. Finished work is kept: run the same command again."
        ) from None


def _succeeded(job: Any) -> bool:
    return bool(job.paths.result_pickle.exists()) and job.exception() is None
