"""What a worker does: draw some replications of one design and score estimators on them."""

import errno
import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from factorbands._errors import FactorbandsError
from factorbands._model.em import decompose
from factorbands._model.estimate import Estimate, point_estimate
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._model.multilevel import Multilevel
from factorbands._model.regions import REGIONS, Regions
from factorbands._numerics.arrays import Flags, Floats
from factorbands._simulation.designs.design import Sampler, blocks_in, factor_count
from factorbands._simulation.designs.draw import draw_sample, replication_streams
from factorbands._simulation.designs.truth import Truth, in_terms_of, kinds_of_date
from factorbands._simulation.interval_scoring import IntervalScorer, Row
from factorbands._simulation.study import Competitor
from factorbands._store.format import (
    REGION_COLUMNS,
    REPLICATION_SCHEMA,
    SCORE_COLUMNS,
    seeded_design_key,
)
from factorbands._store.parts import Chunk, Span
from factorbands._version import __version__
from factorbands.estimators._estimator import Workspace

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
    release: str = __version__

    @property
    def size(self) -> int:
        return sum(stop - start for start, stop in self.spans)

    @property
    def cost(self) -> int:
        """Roughly how long one replication takes, so that forecasts of time allow for size."""
        design = self.sampler.design
        return design.N * (design.T + design.N) + 16_000


@dataclass(frozen=True, eq=False)
class Trial:
    """One replication, ready for its estimators."""

    sample: Truth  # Its factors and loadings are those of the target.
    pc: Extraction
    kinds_of_date: dict[str, Flags]
    intervals: IntervalScorer | None
    workspace: Workspace

    @property
    def truth(self) -> Floats:
        return self.sample.factors


def prepare_trial(sampler: Sampler, seed: int, replication: int) -> Trial:
    design, sample = sampler.design, draw_sample(sampler, seed, replication)
    extractor = design.r if (blocks := blocks_in(design)) is None else Multilevel(blocks)
    pc = decompose(sample.panel, extractor, design.standardize, sampler.target).pc
    streams = replication_streams(sampler, seed, replication)
    scored, intervals = in_terms_of(sampler.target, sample, pc), None
    if sampler.outcomes is not None:
        intervals = IntervalScorer(scored, sampler.outcomes.draw(sample.factors, streams), pc)
    kinds = kinds_of_date(sample.date_variances)
    return Trial(scored, pc, kinds, intervals, Workspace(pc, streams))


def run_task(task: Task) -> Chunk:
    if task.release != __version__:
        raise FactorbandsError(
            f"A worker has factorbands {__version__}, not {task.release}: install the same on all."
        )
    numbers = [number for span in task.spans for number in range(*span)]
    rows = [row for number in numbers for row in _replication_rows(task, number)]
    design = task.sampler.columns(task.seed)
    competitors = {competitor.id: competitor for competitor, _ in task.requests}
    return Chunk(
        seeded_design=seeded_design_key(task.sampler.id, task.seed),
        size=task.size,
        table=_table(rows, design, competitors),
        settings={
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
    table = table.take([position[row["estimator_id"]] for row in rows])
    for name, kind in {**REGION_COLUMNS, **SCORE_COLUMNS}.items():
        column = pa.array([row.get(name) for row in rows], kind)
        table = table.set_column(REPLICATION_SCHEMA.get_field_index(name), name, column)
    return table


def _replication_rows(task: Task, replication: int) -> Iterator[Row]:
    """A failure is a row like any other. A fault of the machine is not, and ends the task."""
    regions = REGIONS if factor_count(task.sampler.design) > 1 else REGIONS[:1]
    trial, design_error = None, None
    try:
        trial = prepare_trial(task.sampler, task.seed, replication)
    except Exception as error:
        raise_if_of_the_machine(error)
        design_error = f"In the design: {describe_error(error)}"
    for competitor, levels in task.requests:
        wanted = [(region, level) for region in regions for level in levels]
        scores: list[Row] = [{"error": design_error}] * len(wanted)
        try:
            if trial is not None:
                scores = _scores(trial, trial.workspace.estimate(competitor.estimator), wanted)
        except Exception as error:
            raise_if_of_the_machine(error)
            scores = [{"error": describe_error(error)}] * len(wanted)
        for (region, level), score in zip(wanted, scores, strict=True):
            where = {"estimator_id": competitor.id, "region": region, "level": level}
            yield {**where, "replication": replication, **score}


def _scores(trial: Trial, estimate: Estimate, wanted: list[tuple[str, float]]) -> list[Row]:
    tuning = {name: float(value) for name, value in estimate.tuning.items()}
    tuned: Row = {name: tuning.get(name) for name in ("threshold", "bandwidth")}
    tuned["tuning"] = json.dumps(tuning) if tuning else None
    factors, kinds = point_estimate(trial.pc, estimate), trial.kinds_of_date
    shared = tuned | _means("squared_error", np.square(factors - trial.truth).sum(axis=1), kinds)
    if estimate.mse is None:  # Without a centre either, the method only reports its tuning.
        return [shared if estimate.center is not None else tuned] * len(wanted)

    regions, intervals = Regions(trial.pc.factors, estimate), {}
    shared |= _means("estimated_mse", np.square(regions.std_errors).sum(axis=1), kinds)
    levels = [level for region, level in wanted if region == REGIONS[0]]
    if trial.intervals is not None:
        intervals = trial.intervals.scores(estimate, levels)
    singly = {level: _of_each_factor(trial, regions, level) for level in levels}
    return [
        {
            **shared,
            **singly[level],
            **_means("coverage", regions.contains(trial.truth, level, region), kinds),
            "width": regions.mean_width(level, region),
            "intervals": intervals.get(level) if region == REGIONS[0] else None,
        }
        for region, level in wanted
    ]


def _of_each_factor(trial: Trial, regions: Regions, level: float) -> Row:
    """The coverage of each factor's own band, on average over the factors."""
    misses = np.abs(trial.truth - regions.center)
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
