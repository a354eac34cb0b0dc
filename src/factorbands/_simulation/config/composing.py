"""Composing configs with Hydra, and explaining what goes wrong."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, islice, product, takewhile
from pathlib import Path
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, read_write
from omegaconf.errors import ConfigKeyError, OmegaConfBaseException

from factorbands._errors import FactorbandsError, InputError, name_some, unknown_name
from factorbands._simulation.config.hydra_internals import config_loader
from factorbands._simulation.config.schema import MOST_COMBINATIONS, check_results, unpacked
from factorbands._simulation.config.studies import build_study
from factorbands._simulation.config.unused import refuse_unused_settings
from factorbands._simulation.config.yaml_files import CONF, FileConfigSource
from factorbands._simulation.designs.structures import STRUCTURES
from factorbands._simulation.study import Study
from factorbands._store.design_settings import FROM_A_PANEL
from factorbands._store.labels import with_texts

_USUAL_SWEEP_FOLDER = "${output}/.hydra"
_GROUPS = {
    "dgp": ("structure", (*STRUCTURES, *FROM_A_PANEL)),
    "runner": ("backend", ("local", "dask")),
}
# Stands for `${hydra:job.id}` under submitit, where only the scheduler can tell it.
JOB_ID = "<job id>"


@dataclass(frozen=True)
class Jobs:
    """What a command will run."""

    configs: Iterator[tuple[DictConfig, list[str]]]  # Each with its overrides, composed on demand.
    typed: list[str]  # The command's overrides.
    count: int  # Zero if another sweeper makes them up as it goes.
    launching: dict[str, Any] | None  # A sweep's `hydra` section, with `${...}` left as it stands.

    @property
    def out_of_sight(self) -> bool:
        """Whether they print to log files rather than to the terminal."""
        return _on_submitit(self.launching)

    def overrides_for(self, first: Study) -> list[str]:
        """Keep Hydra's own files with the results, even if a swept experiment says where."""
        if self.launching is None or self.launching["sweep"]["dir"] != _USUAL_SWEEP_FOLDER:
            return []
        return [f"hydra.sweep.dir={quoted(str(logs_of(first)))}"]


def logs_of(study: Study) -> Path:
    """The folder for Hydra's own files, which must be known before any job starts."""
    return Path(*takewhile(lambda part: JOB_ID not in part, study.output.parts), ".hydra")


def _on_submitit(launching: Mapping[str, Any] | None) -> bool:
    return launching is not None and "submitit" in launching["launcher"]["_target_"]


def quoted(text: str) -> str:
    return "'" + text.replace("'", "\\'") + "'"


def study_from(config: DictConfig, overrides: Sequence[str]) -> Study:
    """The study that one job's config describes."""
    return build_study(*resolved(config, overrides))


def resolved(
    config: DictConfig, overrides: Sequence[str], changes: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], set[str]]:
    """A job's values after ``changes``, and the dotted keys that the command set."""
    sections = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    OmegaConf.set_struct(sections, False)  # An unknown key gets a better message later.
    for key, value in (changes or {}).items():
        try:
            OmegaConf.update(sections, key, value)
        except TypeError:
            raise InputError(f"{key} has a list where a dict belongs, or the reverse.") from None
    values: Any = OmegaConf.to_container(sections, resolve=True, throw_on_missing=True)
    typed, chosen = set(_dotted_keys(changes or {})), {}
    for override in overrides:
        key, _, text = override.lstrip("+~").partition("=")
        if text.startswith("{"):
            section = OverridesParser.create().parse_override(override).value()
            typed.update(_dotted_keys({key: section}))
        elif key in _GROUPS:
            chosen[key] = text.strip("'\"")
        else:
            typed.update(_dotted_keys({key: text}))
    for group, name in chosen.items():
        # A group's file is read before an experiment's, which would otherwise win over it.
        setting, built_in = _GROUPS[group]
        if name in built_in and f"{group}.{setting}" not in typed:
            values[group][setting] = name
        typed.add(f"{group}.{setting}")
    return with_texts(unpacked, values), typed


def _dotted_keys(section: Mapping[str, Any]) -> Iterator[str]:
    """Each key, however deep, and each section on the way to it."""
    for key, value in section.items():
        yield from accumulate(key.split("."), "{}.{}".format)
        if isinstance(value, Mapping):
            yield from (f"{key}.{inner}" for inner in _dotted_keys(value))


def compose_jobs(
    overrides: list[str],
    config_dir: Path | None,
    config_name: str = "config",
    sweeps: bool | None = False,
) -> Jobs:
    """``sweeps`` is the flag -m. Python has none, and gives None to run any sweep in the file."""
    # Counted before Hydra reads them, which is slow.
    _check_jobs(word.count(",") + 1 for word in overrides if not re.search(r"[\[({'\"]", word))
    loader = config_loader(CONF, config_dir, FileConfigSource)
    hydra = loader.load_configuration(config_name, overrides, RunMode.MULTIRUN).hydra
    if sweeps is None:
        sweeps = bool(hydra.sweeper.get("params"))
    if not (sweeps := sweeps or hydra.mode == RunMode.MULTIRUN):
        _check_needs_no_sweep(hydra, overrides)
    launching = _as_written(hydra) if sweeps else None
    if sweeps and not hydra.sweeper._target_.endswith(".BasicSweeper"):
        return Jobs(iter(()), overrides, 0, launching)
    in_yaml = (hydra.sweeper.params or {}) if sweeps else {}
    jobs = _expand([f"{key}={value}" for key, value in in_yaml.items()], overrides, sweeps)

    def configs() -> Iterator[tuple[DictConfig, list[str]]]:
        for number, job in enumerate(jobs):
            config = loader.load_configuration(config_name, job, RunMode.RUN)
            if launching is not None:
                _check_launched_alike(launching, _as_written(config.hydra), job)
            _as_if_running(config, number if sweeps else None, _on_submitit(launching))
            yield config, job

    return Jobs(configs(), overrides, len(jobs), launching)


def checked_studies(jobs: Jobs) -> list[Study]:
    """Build every job's study, so that a mistake in the last is found before the first is run."""
    studies, results = [], 0
    for config, job in jobs.configs:
        try:
            study = study_from(config, job)
        except InputError as error:
            raise _with_comma_hint(error, jobs.typed) from None
        studies.append(study)
        results += len(study.samplers) * len(study.estimator_levels)
        check_results(results * jobs.count // len(studies))  # If the rest are like these.
    refuse_unused_settings(studies)
    return studies


def _as_if_running(config: DictConfig, number: int | None, scheduled: bool) -> None:
    """Give `${hydra:...}` the values that it will have in the job."""
    folder = "${hydra.run.dir}" if number is None else "${hydra.sweep.dir}/${hydra.sweep.subdir}"
    with read_write(config.hydra):
        config.hydra.runtime.output_dir = folder
        if number is not None:
            config.hydra.job.num, config.hydra.job.id = number, JOB_ID if scheduled else number
    HydraConfig.instance().set_config(config)


def _as_written(hydra: DictConfig) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(hydra))


def _check_needs_no_sweep(hydra: DictConfig, overrides: Sequence[str]) -> None:
    """Without -m, Hydra passes over its launcher and its sweeper in silence."""
    typed = {override.lstrip("+").partition("=")[0] for override in overrides}
    if swept := [key for key in hydra.sweeper.get("params") or () if key.lstrip("+") not in typed]:
        raise InputError(f"hydra.sweeper.params sweeps over {name_some(swept)}, which needs -m.")
    for section in ("launcher", "sweeper"):
        if not hydra[section]._target_.endswith(f".Basic{section.title()}"):
            name = hydra.runtime.choices[f"hydra/{section}"]
            raise InputError(
                f"The {section} {name} is used only by `factorbands simulate -m`. Run that, or "
                f"leave the {section} out."
            )


def _check_launched_alike(sweep: dict[str, Any], own: dict[str, Any], job: list[str]) -> None:
    """Hydra sets a sweep up before it reads any file that is itself swept."""
    for section in ("launcher", "sweeper", "sweep"):
        if own[section] != sweep[section]:
            name = own["runtime"]["choices"].get("experiment") or " ".join(job)
            launcher = own["runtime"]["choices"]["hydra/launcher"]
            example = f", as in hydra/launcher={launcher}" if section == "launcher" else ""
            raise InputError(
                f"The experiment {name} sets hydra.{section}, which a sweep over experiments "
                f"cannot honour. Run it by itself, or give the same settings on the command "
                f"line{example}."
            )


def _with_comma_hint(error: InputError, overrides: Sequence[str]) -> InputError:
    """For a number such as 0,5 or 1,000, which a file gives as text and an override as two."""
    suspects = [re.fullmatch(r"\+*([\w.]+)=\[?([-+]?\d+),(\d+)]?", each) for each in overrides]
    suspects.append(re.match(r"([\w.]+) must .*'([-+]?\d+),(\d+)'", str(error)))
    for key, whole, rest in (each.groups() for each in suspects if each):
        if re.search(rf"\b{re.escape(key)}\b", str(error)):
            cure = f"write a decimal point: {key}={whole}.{rest}"
            if len(rest) == 3 and whole.lstrip("+-") != "0":
                cure = f"leave the comma out: {key}={whole}{rest}"
            return InputError(*error.parts, f" If you meant one number, {cure}.")
    return error


def _expand(in_yaml: list[str], overrides: list[str], sweeps: bool) -> list[list[str]]:
    choices: dict[str, list[str]] = {}
    swept_by_command = set()
    parsed = OverridesParser.create().parse_overrides([*in_yaml, *overrides])
    for position, override in enumerate(parsed):
        key = override.get_key_element()
        # Of two overrides of a key a sweep keeps the last, even if they set different parts of it.
        if sweeps and key in choices:
            in_parts = any("={" in line for line in (*choices[key], str(override.input_line)))
            if in_parts or key in swept_by_command:
                raise InputError(
                    f"{key} is given twice, and a sweep would keep only {override.input_line}. "
                    "Give each setting once, by its full name, as in dgp.N=20,24 dgp.T=30,34."
                )
        if override.is_sweep_override() and position >= len(in_yaml):
            swept_by_command.add(key)
        if override.is_sweep_override() and not sweeps:
            several = InputError(
                f"{override.input_line} gives several values. Add -m for a job each, or write a "
                f"list, as in {key}=[a,b]; for a comma in a name, quote it: \"{key}='a,b'\"."
            )
            raise _with_comma_hint(several, [str(override.input_line)])
        choices[key] = [str(override.input_line)]
        if override.is_discrete_sweep():
            values = islice(override.sweep_string_iterator(), MOST_COMBINATIONS + 1)
            choices[key] = [f"{key}={value}" for value in values]
    _check_jobs(map(len, choices.values()))
    return [list(job) for job in product(*choices.values())] if sweeps else [overrides]


def _check_jobs(choices: Iterable[int]) -> None:
    if math.prod(choices) > MOST_COMBINATIONS:
        raise InputError(f"The sweep has over {MOST_COMBINATIONS:,} jobs, the limit. Split it.")


@contextmanager
def composition_errors() -> Iterator[None]:
    """Turn Hydra's and OmegaConf's errors into short ones."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if error.options:
            raise unknown_name(group, name, error.options) from None
        raise InputError(f"{_gist(error)}. See `factorbands simulate --help`.") from None
    except OverrideParseException as error:
        raise InputError(
            f"Cannot read {error.override!r}. Write key=value or key=[a,b], and quote a value "
            "that has other than letters, digits and ./-_ in it, as in \"output='my (new) run'\"."
        ) from None
    except (HydraException, OmegaConfBaseException) as error:
        raise _explained(error) from None


def _explained(error: Exception) -> FactorbandsError:
    cause = error.__cause__ or error.__context__
    if isinstance(cause, FactorbandsError):
        return cause
    key = re.match(r"Could not override '([^']*)'", str(error))
    if key and isinstance(cause, ConfigKeyError | AttributeError):
        return InputError(
            f"Unknown setting {key[1]!r}. `factorbands simulate --help` lists the settings; "
            "an option of your own code is added with a plus sign, as in +dgp.size=3."
        )
    return InputError(_gist(error) + (f": {_gist(cause)}" if cause else ""))


def _gist(error: BaseException) -> str:
    """A message without its search path and object types."""
    head = re.split(r"\n\s*\n|\n\s+(?:object|reference)_type", str(error).strip())[0]
    return " ".join(head.split()).rstrip(".")
