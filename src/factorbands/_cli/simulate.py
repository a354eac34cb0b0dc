"""`factorbands simulate`: a Hydra application."""

import argparse
import os
import re
import signal
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from factorbands._cli.messages import plain_warnings
from factorbands._errors import InputError
from factorbands._reporting.printed import results_text
from factorbands._simulation.config.composing import (
    JOB_ID,
    checked_studies,
    compose_jobs,
    composition_errors,
    logs_of,
    study_from,
)
from factorbands._simulation.config.hydra_internals import (
    clock_stopped_at,
    forget_compositions,
    leaving_no_job_behind,
    reusing_compositions,
    run_application,
)
from factorbands._simulation.config.schema import packed
from factorbands._simulation.config.yaml_files import (
    CONF,
    FileConfigSource,
    allow_imports,
    user_files,
)
from factorbands._simulation.execution.dry_run import dry_run
from factorbands._simulation.execution.runner import (
    check_something_counted,
    run_study,
    warn_of_shortfalls,
    watching,
)
from factorbands._simulation.study import Study

_EXPERIMENT = re.compile(r"(\+?experiment=)(.*)", re.DOTALL)


def run(arguments: list[str]) -> None:
    options, overrides = _split(arguments)
    # Slurm and `timeout` end a job with SIGTERM, which deserves the same tidy exit as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises errors instead of printing them.
    named = [name for word in overrides for name in _experiments_in(word)]
    started = datetime.now()
    with (
        user_files(options.config_dir, named) as (config_dir, names),
        composition_errors(),
        clock_stopped_at(started),
        reusing_compositions(),
    ):
        overrides = [_for_hydra(_renamed(word, names)) for word in overrides]
        out_of_sight = []
        if not options.only_informs:
            jobs = compose_jobs(overrides, config_dir, options.config_name, options.multirun)
            studies = checked_studies(jobs)
            if options.dry_run:
                if not studies:
                    raise InputError("--dry-run cannot foresee the jobs of this sweeper.")
                print(dry_run(studies)[1])
                return
            overrides += jobs.overrides_for(studies[0]) if studies else []
            out_of_sight = studies if jobs.out_of_sight else []
        # Hydra's parser rejects a flag that stands between two overrides.
        _launch([*overrides, *options.flags], out_of_sight, started)


def _launch(arguments: list[str], out_of_sight: Sequence[Study], started: datetime) -> None:
    def job(config: DictConfig) -> tuple[pd.DataFrame, Path]:
        with clock_stopped_at(started):  # Again, since a launcher may run this elsewhere.
            return _job(config)

    sys.argv = ["factorbands simulate", *arguments]
    if not out_of_sight:
        run_application(job, CONF, arguments, FileConfigSource)
        return
    foreseen = [study for study in out_of_sight if JOB_ID not in str(study.output)]
    with leaving_no_job_behind(logs_of(out_of_sight[0])) as submitted, watching(foreseen):
        run_application(job, CONF, arguments, FileConfigSource)
    for study, finished in zip(out_of_sight, submitted, strict=True):
        rows, folder = finished.result().return_value  # Only the job knows where it wrote.
        warn_of_shortfalls(study, rows)
        _print_results(rows, "The job has finished", folder)


def _job(config: DictConfig) -> tuple[pd.DataFrame, Path]:
    forget_compositions()
    allow_imports()
    with plain_warnings():  # Again, since a launcher may run this in another process.
        study = study_from(config, HydraConfig.get().overrides.task)
        rows, computed = run_study(study)
    check_something_counted(rows)
    news = f"Computed {computed:,} replications" if computed else "Nothing was missing"
    folder = study.output.absolute() if HydraConfig.get().job.chdir else study.output
    _print_results(rows, news, folder)
    return rows, folder


def _print_results(rows: pd.DataFrame, news: str, folder: Path) -> None:
    print(results_text(rows))
    print(f"{news}. Results: {folder / 'coverage.parquet'}\n", flush=True)


def _experiments_in(override: str) -> list[str]:
    """Hydra cannot read every path, so the commas of a sweep are found here."""
    if not (match := _EXPERIMENT.fullmatch(override)):
        return []
    if Path(whole := match[2].strip("'\"")).is_file():
        return [whole]
    return [] if re.match(r"\w+\(|\[", whole) else [n.strip("'\" ") for n in match[2].split(",")]


def _renamed(override: str, names: dict[str, str]) -> str:
    if all(names[name] == name for name in _experiments_in(override)):
        return override
    return "experiment=" + ",".join(names[name] for name in _experiments_in(override))


def _for_hydra(override: str) -> str:
    listed = re.fullmatch(r"(\+*[\w.]+)=\[(.*)]", override)
    if listed and (numbers := packed(listed[2].split(","))):
        return f"{listed[1]}='{numbers}'"
    # Hydra would take the folder 2024_01 for the number 202401.
    return re.sub(r"^(output|data|dgp\.file)=([\d_.eE]+)$", r"\1='\2'", override)


def _split(arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """What must be known of Hydra's flags, and the overrides, wherever they stand."""
    parser = argparse.ArgumentParser("factorbands simulate", add_help=False)
    parser.add_argument("--dry-run", action="store_true")
    parser.add_argument("--multirun", "-m", action="store_true")
    parser.add_argument("--config-dir", "-cd")
    parser.add_argument("--config-name", "-cn", default="config")
    for names in (["--cfg", "-c"], ["--package", "-p"]):
        parser.add_argument(*names)
    informing = ("--help", "-h", "--hydra-help", "--version", "--info", "-i")
    options, others = parser.parse_known_args(arguments)
    overrides = [word for word in others if "=" in word or word.startswith("~")]
    overrides = [word for word in overrides if not word.startswith("-")]
    options.flags = [word for word in arguments if word not in (*overrides, "--dry-run")]
    options.only_informs = bool(options.cfg) or any(word in informing for word in others)
    unknown = [word for word in others if word not in (*overrides, "--run", "-r", "--resolve")]
    if options.cfg and options.multirun:
        parser.exit(2, "error: --cfg shows one job: leave out -m, or use --dry-run.\n")
    if unknown and not options.only_informs:
        parser.exit(
            2,
            f"error: Cannot use {unknown[0]!r}. Settings are written key=value, as in "
            "experiment=quick; see `factorbands simulate --help`.\n",
        )
    return options, overrides
