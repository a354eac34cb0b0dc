"""What a worker does: draw some replications of one design and score estimators on them."""

import errno
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from factorbands._errors import FactorbandsError
from factorbands._model.estimate import Estimate, point_estimate
from factorbands._model.extraction import blocks_of
from factorbands._model.regions import REGIONS, Regions
from factorbands._numerics.arrays import Flags, Floats
from factorbands._simulation.designs.design import Sampler, factor_count
from factorbands._simulation.interval_scoring import Row
from factorbands._simulation.scores import Score
from factorbands._simulation.study import Competitor
from factorbands._simulation.trials import Replication, Trial
from factorbands._store.format import (
    REGION_COLUMNS,
    REPLICATION_SCHEMA,
    SCORE_COLUMNS,
    SCORE_SCHEMA,
    SCORING,
    seeded_design_key,
)
from factorbands._store.parts import Chunk, Span
from factorbands._version import __version__
from factorbands.estimators._estimator import turn_to_components, turned
lazy from factorbands._simulation.results_of_fits import fit_result

_OF_THE_MACHINE = {
    *(errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO, errno.ESTALE),
    *(errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.EAGAIN),
}


@dataclass(frozen=True)
class Task:
    sampler: Sampler
    seed: int
    spans: tuple[Span, ...]
    requests: tuple[tuple[Competitor, tuple[float, ...]], ...]  # Each estimator with its levels.
    # By estimator. One whose bands are already stored has scores and no levels.
    scores: Mapping[str, tuple[Score, ...]] = field(default_factory=dict)
    release: str = __version__

    @property
    def size(self) -> int:
        return sum(stop - start for start, stop in self.spans)

    @property
    def cost(self) -> int:
        """Roughly how long one replication takes, so that forecasts of time allow for size."""
        design = self.sampler.design
        return design.N * (design.T + design.N) + 16_000


def prepare_trial(sampler: Sampler, seed: int, replication: int) -> Trial:
    """With the design's own number of factors."""
    return Replication(sampler, seed, replication).trial()


def run_task(task: Task) -> Chunk:
    if task.release != __version__:
        raise FactorbandsError(
            f"A worker has factorbands {__version__}, not {task.release}: install the same on all."
        )
    numbers = [number for span in task.spans for number in range(*span)]
    rows: list[Row] = []
    scores: list[Row] = []
    for number in numbers:
        of_bands, of_scores = _replication_rows(task, number)
        rows += of_bands
        scores += of_scores
    design = task.sampler.columns(task.seed)
    competitors = {competitor.id: competitor for competitor, _ in task.requests}
    return Chunk(
        seeded_design=seeded_design_key(task.sampler.id, task.seed),
        size=task.size,
        table=_table(rows, design, competitors),
        scores=pa.Table.from_pylist(scores, SCORE_SCHEMA),
        settings={
            **SCORING,
            "design": {"columns": design, "settings": task.sampler.stated_settings},
            "estimators": {
                competitor_id: {"columns": competitor.columns(), "settings": competitor.settings}
                for competitor_id, competitor in competitors.items()
            },
        },
    )


def _table(rows: list[Row], design: Row, competitors: dict[str, Competitor]) -> pa.Table:
    """The columns that name a design and an estimator are converted once, then repeated."""
    names = [{**design, **competitor.columns()} for competitor in competitors.values()]
    position = {competitor_id: index for index, competitor_id in enumerate(competitors)}
    table = pa.Table.from_pylist(names, REPLICATION_SCHEMA)
    table = table.take(pa.array([position[row["estimator_id"]] for row in rows], pa.int64()))
    for name, kind in {**REGION_COLUMNS, **SCORE_COLUMNS}.items():
        column = pa.array([row.get(name) for row in rows], kind)
        table = table.set_column(REPLICATION_SCHEMA.get_field_index(name), name, column)
    return table


def _replication_rows(task: Task, number: int) -> tuple[list[Row], list[Row]]:
    """The rows of the bands, and those of the scores.

    A failure is a row like any other. A fault of the machine is not, and ends the task.
    """
    regions = REGIONS if factor_count(task.sampler.design) > 1 else REGIONS[:1]
    trials = _trials(task, number)
    rows: list[Row] = []
    fitted = []
    for (competitor, levels), trial in zip(task.requests, trials, strict=True):
        wanted = [(region, level) for region in regions for level in levels]
        results: list[Row] = [{"error": trial}] * len(wanted)
        try:
            if isinstance(trial, Trial):
                estimate = trial.workspace.estimate(competitor.estimator)
                found = _of_bands(trial, estimate, wanted)
                results = [{**each, "fitted_r": trial.fitted_r} for each in found]
                fitted.append((trial, competitor, estimate))
        except Exception as error:
            raise_if_of_the_machine(error)
            results = [{"error": describe_error(error)}] * len(wanted)
        for (region, level), result in zip(wanted, results, strict=True):
            where = {"estimator_id": competitor.id, "region": region, "level": level}
            rows.append({**where, "replication": number, **result})
    where = {"design_id": task.sampler.id, "seed": task.seed, "replication": number}
    scores = [
        where | row
        for trial, competitor, estimate in fitted
        if (asked := task.scores.get(competitor.id))
        for row in _of_scores(trial, competitor, estimate, asked)
    ]
    return rows, scores


def _trials(task: Task, number: int) -> list[Trial | str]:
    """For each estimator, its trial or else what went wrong."""

    def failure(error: Exception) -> str:
        raise_if_of_the_machine(error)
        return f"In the design: {describe_error(error)}"

    try:
        replication = Replication(task.sampler, task.seed, number)
    except Exception as error:
        return [failure(error)] * len(task.requests)
    trials: list[Trial | str] = []
    for competitor, _ in task.requests:
        try:
            trials.append(replication.trial(competitor.factors, competitor.max_factors))
        except Exception as error:
            trials.append(failure(error))
    return trials


def _of_scores(
    trial: Trial, competitor: Competitor, estimate: Estimate, scores: Sequence[Score]
) -> Iterator[Row]:
    """A score that raises loses its own value, and no other."""
    # Imported here, so that the workers of a study without scores do not load all of `fit`.

    truth, result = trial.truth_for(estimate), None
    for score in scores:
        names = {"score": score.name, "score_version": score.version, "score_id": score.id}
        names["estimator_id"] = competitor.id
        rows: list[Row]
        try:
            result = result or fit_result(trial, competitor, estimate)
            # A copy, which shares nothing that can be changed with the next score's.
            values = score.values(truth, replace(result), trial.fitted_r)
            rows = [{"key": key, "value": value} for key, value in values.items()]
        except Exception as error:
            raise_if_of_the_machine(error)
            rows = [{"error": describe_error(error)}]
        yield from (names | row for row in rows or [{}])


def _of_bands(trial: Trial, estimate: Estimate, wanted: list[tuple[str, float]]) -> list[Row]:
    """How an estimate does on the factors that the fit and the truth have in common."""
    tuning = {name: float(value) for name, value in estimate.tuning.items()}
    tuned: Row = {name: tuning.get(name) for name in ("threshold", "bandwidth")}
    tuned["tuning"] = json.dumps(tuning) if tuning else None
    m, kinds = trial.in_common, trial.kinds_of_date
    if (turn := turn_to_components(trial.pc, estimate)) is not None:
        # Rectangles and each factor's own band depend on the axes, so every method gets the same.
        estimate = turned(estimate, turn)
    regions = None if estimate.mse is None else Regions(trial.pc.factors, estimate)
    # With neither a band nor a centre, the method only reports its tuning.
    if m == 0 or (regions is None and estimate.center is None):
        return [tuned] * len(wanted)
    all_true = trial.truth_for(estimate).factors
    truth, factors = all_true[:, :m], point_estimate(trial.pc, estimate)[:, :m]
    shared = tuned | _means("squared_error", np.square(factors - truth).sum(axis=1), kinds)
    if regions is None:
        return [shared] * len(wanted)

    if m < trial.fitted_r:
        first = turned(estimate, np.eye(trial.fitted_r, m))
        regions = Regions(trial.pc.factors[:, :m], first)
    shared |= _means("estimated_mse", np.square(regions.std_errors).sum(axis=1), kinds)
    levels, intervals = [level for region, level in wanted if region == REGIONS[0]], {}
    if trial.intervals is not None and levels:
        intervals = trial.intervals.scores(estimate, levels, all_true)
    singly = {level: _of_each_factor(trial, truth, regions, level) for level in levels}
    return [
        {
            **shared,
            **singly[level],
            **_means("coverage", regions.contains(truth, level, region), kinds),
            "width": regions.mean_width(level, region),
            "intervals": intervals.get(level) if region == REGIONS[0] else None,
        }
        for region, level in wanted
    ]


def _of_each_factor(trial: Trial, truth: Floats, regions: Regions, level: float) -> Row:
    """The coverage of each factor's own band, on average over the factors."""
    misses = np.abs(truth - regions.center)
    covered = misses <= regions.half_widths(level)
    row = _means("marginal_coverage", covered, trial.kinds_of_date)
    paths = (misses <= regions.path_half_widths(level)).all(axis=0)
    row["path_coverage"] = np.count_nonzero(paths) / paths.size
    if (blocks := blocks_of(trial.pc)).count > 1:
        of_all = blocks.reach == blocks.count
        row["global_coverage"] = covered[:, of_all].mean()
        row["block_coverage"] = covered[:, ~of_all].mean()
    return row


def _means(name: str, values: Floats | Flags, kinds: dict[str, Flags]) -> Row:
    """The mean over all dates, and over those of each kind."""
    subsets = {name: values, **{f"{name}_{kind}": values[dates] for kind, dates in kinds.items()}}
    return {column: float(each.sum()) / each.size for column, each in subsets.items()}


def describe_error(error: Exception) -> str:
    text = f"{type(error).__name__}: {error}"[:1000]
    return text.encode(errors="backslashreplace").decode()


def raise_if_of_the_machine(error: BaseException) -> None:
    """Such a fault says nothing about a method or a design, even when wrapped in their errors."""
    cause: BaseException | None = error
    while cause is not None:
        # submitit's handler raises this wherever the job is when its time is up.
        out_of_time = type(cause).__name__ == "UncompletedJobError"
        failing = isinstance(cause, OSError) and cause.errno in _OF_THE_MACHINE
        if out_of_time or failing or isinstance(cause, MemoryError):
            raise cause
        cause = cause.__cause__ or cause.__context__
