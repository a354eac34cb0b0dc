"""A checked request for a simulation, and the estimators that are entered in it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction
from factorbands._model.factor_count import MAX_FACTORS
from factorbands._simulation.designs.design import Sampler
from factorbands._simulation.own_code.plugin import Plugin
from factorbands._simulation.scores import Score
from factorbands._store.format import EstimatorLevel, digest, seeded_design_key
from factorbands._store.labels import option_text
from factorbands.estimators._estimator import Estimator
from factorbands.estimators._method import ANY_WAY, MethodDefinition


def _components_alone(pc: Extraction, rng: object) -> Estimate:
    return Estimate(None, center=pc.factors)


# A method for simulations alone, since `fit` always gives a band.
NO_BAND = MethodDefinition(
    "pc", "PC", _components_alone, "complete", memory=lambda N, T, r: 0, holds_for=ANY_WAY
)


@dataclass(frozen=True, eq=False)
class Competitor:
    estimator: Estimator
    target: str | None = None  # For a user's estimator: where it is, and its options.
    options: Mapping[str, Any] | None = None
    factors: int | str | None = None  # How many are fitted, or what chooses; None for the design's.
    max_factors: int = MAX_FACTORS

    @property
    def chooses(self) -> bool:
        return isinstance(self.factors, str)

    @property
    def gives_no_band(self) -> bool:
        return self.estimator.method.name == NO_BAND.name and self.target is None

    @cached_property
    def settings(self) -> dict[str, Any]:
        estimator = self.estimator
        plugin = {"_target_": self.target, "options": self.options} if self.target else {}
        number = {
            "factors": self.factors,
            "max_factors": self.max_factors if self.chooses else None,
        }
        settings = estimator.all_settings | number
        return {
            "method": estimator.method.name,
            "subsampling": estimator.subsampling is not None,
            "settings": {k: v for k, v in settings.items() if v is not None},
            **plugin,
        }

    @cached_property
    def id(self) -> str:
        return digest([self.settings, self.estimator.version])

    @cached_property
    def label(self) -> str:
        """The paper's name, with δ and any setting that is not the default."""
        shown = {**self.estimator.notable_settings, **(self.options or {})}
        pairs = list(shown.items())
        if self.factors is not None:
            pairs.append(("factors", self.factors))
        if self.max_factors != MAX_FACTORS:
            pairs.append(("max_factors", self.max_factors))
        details = ", ".join(f"{name}={option_text(value)}" for name, value in pairs)
        return self.estimator.label + (f" ({details})" if details else "")

    def columns(self) -> dict[str, Any]:
        return {
            "method": self.estimator.method.name,
            "delta": self.estimator.settings.get("delta"),
            "subsampling": self.estimator.subsampling is not None,
            "factors": None if self.factors is None else str(self.factors),
            "estimator": self.label,
            "estimator_version": self.estimator.version,
            "estimator_id": self.id,
        }


@dataclass
class RunnerSettings:
    """How the work is shared out. None of it affects a result."""

    backend: str
    n_jobs: int
    chunk_size: int | None
    progress: bool
    max_memory_gb: float
    address: str | None = None
    timeout: float = 600.0


@dataclass(frozen=True)
class Given:
    """A setting that was given a value, and whether one design, estimator or study uses it."""

    key: str
    value: str
    is_used: bool
    needs: str  # What would use it.


@dataclass(frozen=True)
class Study:
    samplers: tuple[Sampler, ...]
    competitors: tuple[Competitor, ...]
    levels: tuple[float, ...]
    replications: int
    target_mcse: float | None
    max_replications: int
    seed: int
    output: Path
    runner: RunnerSettings
    config: Mapping[str, Any]
    given: tuple[Given, ...]
    scores: tuple[Score, ...] = ()

    @property
    def estimator_levels(self) -> list[EstimatorLevel]:
        return [(competitor.id, level) for competitor in self.competitors for level in self.levels]

    @property
    def seeded_designs(self) -> dict[str, Sampler]:
        return {seeded_design_key(each.id, self.seed): each for each in self.samplers}

    @property
    def first_targets(self) -> dict[str, int]:
        """The replications wanted of each seeded design, before a precision target adds any."""
        return dict.fromkeys(self.seeded_designs, self.replications)

    @property
    def plugins(self) -> dict[str, Plugin]:
        return plugins_of(self.samplers, self.competitors, self.scores)


def plugins_of(
    samplers: Iterable[Sampler], competitors: Iterable[Competitor], scores: Iterable[Score]
) -> dict[str, Plugin]:
    """The user's own code among these, by the id of its design, estimator or score."""
    functions = {each.id: each.function for each in samplers}
    functions |= {each.id: each.estimator.method.compute for each in competitors}
    functions |= {each.id: each.plugin for each in scores}
    return {key: function for key, function in functions.items() if isinstance(function, Plugin)}
