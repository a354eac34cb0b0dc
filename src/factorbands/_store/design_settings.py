"""Each setting of a design, declared once: the simulation, the store and the reports all read this.

A new setting is an entry in `DESIGN_SETTINGS` and a null in conf/config.yaml. The code that draws
panels finds it in `Sampler.values`. It enters a design's id only where it differs from its default,
so stored designs keep their ids and streams, and their rows gain its column when they are read.
"""

import json
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from factorbands import _checks as check
from factorbands._errors import InputError
from factorbands._model.extraction import TARGETS

# A design's checked settings by name, with its "kind": a built-in structure's name, or "custom".
Values = Mapping[str, Any]
Check = Callable[[str, Any, Values], Any]  # Takes the key, its value and the settings before it.

FROM_A_PANEL = ("empirical", "resampled")
LINKAGES = ("complete", "average", "weighted", "single", "ward")
LARGEST_SIZE = 1e6
_MOST_FACTORS = 100
_LONGEST_MEMORY = 1_000_000
_VOLATILITIES = ("constant", "crisis", "break", "stochastic", "alternating")
_DRAWN_LOADINGS = "a design whose factors and loadings factorbands draws"

# Stored ids rest on these lists. Never change the first three, and add to the last only at its end.
KEYS_OF_FORMAT_1 = (
    *("structure", "N", "T", "r", "tau", "phi", "variance_range", "loading_range", "standardize"),
    *("error_df", "error_ar", "fixed", "pool", "block_size", "file", "read"),
)
KEYS_OF_FORMAT_3 = (
    *(*KEYS_OF_FORMAT_1, "last_dates", "first_series", "gaps", "linkage", "groups", "run_length"),
    *("volatility", "volatility_size", "volatility_share", "volatility_dates", "volatility_power"),
    *("target", "outcome", "blocks", "block_factors"),
)
STORED_BUT_NEUTRAL = {"standardize": True, "error_ar": 0.0, "fixed": False}
OF_DRAWN_LOADINGS = ("loadings", "orthogonal", "r_squared", "strength")
SCORING_KEYS = ("target", "outcome")  # They decide what is scored, and not which panels are drawn.


@dataclass(frozen=True)
class Column:
    kind: type
    of: Callable[[Any], Any] = lambda value: value


@dataclass(frozen=True)
class DesignSetting:
    """A key of `dgp`. Its value is None in a design to which it does not apply."""

    name: str
    kind: Any  # int, float, bool or str; Any if the check alone decides.
    help: str
    _: KW_ONLY
    default: Any = None  # A value, or a function of the settings declared before it.
    check: Check = lambda key, value, design: value
    applies: Callable[[Values], bool] = lambda design: True
    needs: str | None = None  # What it applies with, for the message when no design uses it.
    is_list: bool = False  # Whether a list is one value, rather than a grid of them.
    columns: Mapping[str, Column] | None = None  # One of its own name by default.
    symbol: str | None = None  # How a report writes it, if not by its name.

    @property
    def stored_as(self) -> Mapping[str, Column]:
        return {self.name: Column(self.kind)} if self.columns is None else self.columns

    def default_in(self, design: Values) -> Any:
        return self.default(design) if callable(self.default) else self.default

    def checked(self, given: object, design: Values) -> Any:
        if not self.applies(design):
            return None
        value = self.default_in(design) if given is None else given
        return None if value is None else self.check(f"dgp.{self.name}", value, design)

    def cells(self, value: object) -> dict[str, Any]:
        columns = self.stored_as.items()
        return {name: None if value is None else column.of(value) for name, column in columns}


def _only(*kinds: str) -> Callable[[Values], bool]:
    return lambda design: design["kind"] in kinds


def _all_but(*kinds: str) -> Callable[[Values], bool]:
    return lambda design: design["kind"] not in kinds


def _is_volatile(design: Values) -> bool:
    return design["volatility"] not in (None, "constant")


def _has_factors(design: Values) -> bool:
    return bool(design["r"] > 0)


def _draws_loadings(design: Values) -> bool:
    return _has_factors(design) and design["kind"] not in FROM_A_PANEL


def _has_a_loading_range(design: Values) -> bool:
    """A user's own function may read it, whatever our own loadings would be."""
    return bool(design["kind"] == "custom" or design["loadings"] == "uniform")


def _at_least(least: int) -> Check:
    return lambda key, value, design: check.whole_number(key, value, least)


def _between(low: float, high: float = np.inf, *, include_low: bool = False) -> Check:
    return lambda key, value, design: check.number(key, value, low, high, include_low=include_low)


def _one_of(choices: Collection[str]) -> Check:
    return lambda key, value, design: check.one_of(key, value, choices)


def _range_above(low: float) -> Check:
    def checked(key: str, value: object, design: Values) -> tuple[float, float]:
        ends = [check.number(f"Each end of {key}", end, low) for end in check.as_list(key, value)]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise InputError(f"{key} must be [low, high], not {value!r}.")
        return ends[0], ends[1]

    return checked


def _ends(stem: str) -> dict[str, Column]:
    return {f"{stem}_low": Column(float, min), f"{stem}_high": Column(float, max)}


def _share(key: str, value: object, design: Values) -> float:
    if not 0 < (share := check.number(key, value)) <= 1:
        raise InputError(f"{key} must be above 0 and at most 1, not {share:g}.")
    return share


def _factors(key: str, value: object, design: Values) -> int:
    N, T, r = design["N"], design["T"], check.whole_number(key, value, 0)
    if r > (most := min(N - 1, T - 2, _MOST_FACTORS)):  # Centring uses up one date.
        raise InputError(f"{key} must be at most {most} when N={N} and T={T}, not {r}.")
    return r


def _usual_tau(design: Values) -> float:
    if design["kind"] == "neighbours":
        return 0.2
    return {"permuted": -0.5, "spatial": 0.3}.get(design["structure"], 0.5)


def _tau(key: str, value: object, design: Values) -> float:
    tau = check.number(key, value, -1, 1)
    if design["kind"] == "spatial":
        check.number(f"{key}, for spatial errors,", tau, 0, 1, include_low=True)
    return tau


def _reach(key: str, value: object, design: Values) -> int:
    if (reach := check.whole_number(key, value, 1)) > LARGEST_SIZE:
        raise InputError(f"{key} must be at most {LARGEST_SIZE:,.0f}, not {reach:,}.")
    return reach


def _pool(key: str, value: object, design: Values) -> int:
    N = design["N"]
    return check.whole_number(f"{key} (or N, or null)", N if value == "N" else value, N)


def _block_size(key: str, value: int, design: Values) -> int:
    if design["kind"] != "custom":  # A user's own design makes of it what it will.
        check.whole_number(key, value, 2)
    if design["kind"] == "block":
        check.number(f"dgp.tau, in blocks of {value},", design["tau"], -1 / (value - 1), 1)
    return value


def _blocks(key: str, value: object, design: Values) -> int:
    if not _has_factors(design):
        raise InputError(f"{key} needs a global factor, and dgp.r=0 has none.")
    return check.whole_number(key, value, 2)


def _block_factors(key: str, value: object, design: Values) -> int:
    N, r, blocks = design["N"], design["r"], design["blocks"] or 1
    own = check.whole_number(key, value, 1)
    if N // blocks < (least := r + own + 2):
        raise InputError(f"dgp.N={N} cannot fill {blocks} blocks of at least {least} series.")
    if (count := r + blocks * own) > (most := min(design["T"] - 2, _MOST_FACTORS)):
        raise InputError(f"dgp.blocks make {count} factors, and {most} is the most.")
    return own


def _transition(key: str, phi: object, design: Values) -> Any:
    """The rows of Φ, from one number, its diagonal or its rows."""
    r = design["r"]
    try:
        values = np.array(phi, dtype=float)
    except TypeError, ValueError:
        values = np.array([])
    if values.shape not in ((), (r,), (r, r)) or not np.isfinite(values).all():
        raise InputError(
            f"With r={r}, {key} must be a number, a diagonal of length {r} or a {r} x {r} "
            f"matrix, not {phi!r}. To compare several, sweep: -m {key}=0.2,0.95."
        )
    matrix = (values if values.ndim == 2 else values * np.eye(r)).round(12) + 0.0
    if (modulus := np.abs(np.linalg.eigvals(matrix)).max(initial=0)) >= 1 - 1e-10:
        raise InputError(
            f"{key} is unstable: every eigenvalue must be below 1 in modulus, not {modulus:g}."
        )
    return matrix.tolist()


def _loading_range(key: str, value: object, design: Values) -> tuple[float, float]:
    low, high = _range_above(-np.inf)(key, value, design)
    if low == high and (design["r"] > 1 or low == 0):
        raise InputError(f"{key}={[low, high]} cannot give {design['r']} factor(s).")
    return low, high


def _r_squared(key: str, value: object, design: Values) -> tuple[float, float]:
    if not isinstance(value, list | tuple):  # One number is every series' share.
        value = [value, value]
    low, high = _range_above(0)(key, value, design)
    check.number(f"Each end of {key}", high, 0, 1)
    return low, high


def loaded_series(N: int, strength: float) -> int:
    """How many of the series have loadings."""
    return round(math.pow(N, strength))


def _strength(key: str, value: object, design: Values) -> float:
    strength = _share(key, value, design)
    if strength < 1 and design["blocks"] is not None:
        raise InputError(f"{key} cannot go with dgp.blocks, which says where each factor loads.")
    if (count := loaded_series(design["N"], strength)) < design["r"]:
        raise InputError(
            f"{key}={strength:g} leaves {count} of the {design['N']} series with loadings, too few "
            f"for dgp.r={design['r']}. Raise it, or dgp.N."
        )
    return strength


def _usual_volatile_dates(design: Values) -> int:
    half: int = design["T"] // 2
    return {"crisis": min(5, half), "break": half, "stochastic": 20}[design["volatility"]]


def _volatile_dates(key: str, value: object, design: Values) -> int:
    kind, T, dates = design["volatility"], design["T"], check.whole_number(key, value, 1)
    if dates > (most := _LONGEST_MEMORY if kind == "stochastic" else T - 1):
        raise InputError(
            f"{key} must be at most {most} for volatility={kind} and T={T}, not {dates}."
        )
    return dates


def _up_to(size: str, noun: str, least: int) -> Check:
    def checked(key: str, value: object, design: Values) -> int:
        if (count := check.whole_number(key, value, least)) > design[size]:
            raise InputError(
                f"{key} must be at most the panel's {design[size]} {noun}, not {count}."
            )
        return count

    return checked


def _gaps(key: str, value: object, design: Values) -> str | None:
    gaps = check.one_of(key, value, ("keep", "mean"))
    # An empirical design's panels are complete, so it keeps no gaps.
    return None if (gaps, design["kind"]) == ("keep", "empirical") else gaps


# In the order in which they are checked, which is also that of their columns.
_DECLARED = [
    DesignSetting("structure", str, "the kind of design"),
    DesignSetting("N", int, "the number of series", default=100, check=_at_least(2)),
    DesignSetting("T", int, "the number of dates", default=100, check=_at_least(3)),
    DesignSetting(
        "r", Any, "the number of factors, which may be 0",
        default=1, check=_factors, columns={"r": Column(int)},
    ),
    DesignSetting(
        "tau", float, "how strongly the errors are correlated across series",
        default=_usual_tau, check=_tau, applies=_all_but(*FROM_A_PANEL), symbol="τ",
    ),
    DesignSetting(
        "reach", int, "for neighbours: how many series on each side add tau times their shock",
        default=10, check=_reach, applies=_only("neighbours"), needs="dgp=neighbours",
    ),
    DesignSetting(
        "pool", Any, "for permuted: how many positions the series stand among, as a number or N",
        default=lambda design: max(200, design["N"]), check=_pool,
        applies=_only("permuted"), needs="dgp=permuted", columns={"pool": Column(int)},
    ),
    DesignSetting(
        "block_size", int, "for block: the number of series in a group",
        default=lambda design: 5 if design["kind"] == "block" else None, check=_block_size,
        applies=_only("block", "custom"), needs="dgp=block",
    ),
    DesignSetting(
        "blocks", int, "how many blocks the series fall into, each with factors of its own",
        check=_blocks, applies=_all_but(*FROM_A_PANEL),
    ),
    DesignSetting(
        "block_factors", int, "how many factors each block has, beside the r global ones",
        default=1, check=_block_factors,
        applies=lambda design: design["blocks"] is not None, needs="dgp.blocks",
    ),
    DesignSetting(
        "phi", Any, "the factors' VAR(1) matrix, as a number, a diagonal or rows",
        default=lambda design: [0.7] + [0.4] * (design["r"] - 1), check=_transition,
        applies=lambda design: _has_factors(design) and design["kind"] != "resampled",
        needs="a design that draws factors", is_list=True, symbol="φ",
        columns={
            "phi": Column(float, lambda rows: round(rows[0][0], 12)),
            "transition": Column(str, lambda rows: json.dumps(np.round(rows, 6).tolist())),
        },
    ),
    DesignSetting(
        "variance_range", Any, "the range from which each error variance is drawn",
        default=(0.5, 10), check=_range_above(0),
        applies=_all_but(*FROM_A_PANEL), is_list=True, columns=_ends("variance"),
    ),
    DesignSetting(
        "loadings", str, "how loadings are drawn: uniform, or normal for standard normal ones",
        default="uniform", check=_one_of(["uniform", "normal"]),
        applies=_draws_loadings, needs=_DRAWN_LOADINGS,
    ),
    DesignSetting(
        "loading_range", Any, "the range from which each loading is drawn; [-1, 1] mixes signs",
        default=(0, 1), check=_loading_range, applies=_has_a_loading_range,
        needs="a design that draws uniform loadings", is_list=True, columns=_ends("loading"),
    ),
    DesignSetting(
        "orthogonal", bool,
        "whether factors and loadings are made orthogonal in each sample, or left as drawn",
        default=True, applies=_draws_loadings, needs=_DRAWN_LOADINGS,
    ),
    DesignSetting(
        "r_squared", Any, "the range of the share of a series' variance that the factors explain",
        check=_r_squared, applies=_draws_loadings, needs=_DRAWN_LOADINGS,
        is_list=True, columns=_ends("r_squared"),
    ),
    DesignSetting(
        "strength", float, "the factors load on N to this power of the series",
        default=1, check=_strength, applies=_draws_loadings, needs=_DRAWN_LOADINGS,
    ),
    DesignSetting(
        "missing", float, "the share of the values that are missing, at random",
        default=0, check=_between(0, 1, include_low=True),
    ),
    DesignSetting(
        "standardize", bool, "whether each series, once centred, is scaled to unit variance",
        default=True,
    ),
    DesignSetting(
        "error_df", float, "degrees of freedom, above 2, to make the errors Student's t",
        check=_between(2),
    ),
    DesignSetting(
        "error_ar", float, "the errors' first-order autocorrelation",
        default=0, check=_between(-1, 1),
    ),
    DesignSetting(
        "fixed", bool,
        "whether replications share their loadings, variances, correlations and path of volatility",
        default=False, needs="a design that draws its loadings or a path of volatility",
    ),
    DesignSetting(
        "volatility", str, f"how the errors' size changes: {', '.join(_VOLATILITIES)}",
        default="constant", check=_one_of(_VOLATILITIES), applies=_all_but("resampled"),
    ),
    DesignSetting(
        "volatility_size", float, "the errors' largest standard deviation over their usual one",
        default=4, check=_between(1, LARGEST_SIZE, include_low=True),
        applies=_is_volatile, needs="dgp.volatility",
    ),
    DesignSetting(
        "volatility_share", float, "the share of the series whose volatility changes",
        default=1, check=_share, applies=_is_volatile, needs="dgp.volatility",
    ),
    DesignSetting(
        "volatility_dates", int, "how many dates the high volatility lasts",
        default=_usual_volatile_dates, check=_volatile_dates,
        applies=lambda design: _is_volatile(design) and design["volatility"] != "alternating",
        needs="dgp.volatility=crisis, break or stochastic",
    ),
    DesignSetting(
        "volatility_power", float,
        "the factors' standard deviation changes as this power of the errors'",
        check=lambda key, power, design: check.number(key, power, 0, 4, include_low=True) or None,
        applies=lambda design: _is_volatile(design) and _has_factors(design),
        needs="dgp.volatility and a factor",
    ),
    DesignSetting(
        "file", str, "for resampled and empirical: the file that holds your panel",
        applies=_only(*FROM_A_PANEL), needs="dgp=resampled or dgp=empirical", columns={},
    ),
    DesignSetting(
        "read", Any, "the file's options for factorbands.read_panel, as in +dgp.read.start=1985",
        applies=_only(*FROM_A_PANEL), needs="dgp.file", is_list=True, columns={},
    ),
    DesignSetting(
        "last_dates", int, "keep only the last so many dates of the file",
        check=_at_least(3), applies=_only(*FROM_A_PANEL), needs="dgp.file", columns={},
    ),
    DesignSetting(
        "first_series", int, "keep only the first so many series of the file",
        check=_at_least(2), applies=_only(*FROM_A_PANEL), needs="dgp.file", columns={},
    ),
    DesignSetting(
        "linkage", str, f"for resampled: how related series are grouped: {', '.join(LINKAGES)}",
        default="complete", check=_one_of(LINKAGES),
        applies=_only("resampled"), needs="dgp=resampled",
    ),
    DesignSetting(  # Under one sign for all, the residuals would stay orthogonal to the loadings.
        "groups", int, "for resampled: the number of groups of series that each share their signs",
        default=lambda design: max(2, design["N"] // 5), check=_up_to("N", "series", 2),
        applies=_only("resampled"), needs="dgp=resampled",
    ),
    DesignSetting(
        "run_length", int, "for resampled: how many dates in a row share their signs",
        default=6, check=_up_to("T", "dates", 1),
        applies=_only("resampled"), needs="dgp=resampled",
    ),
    DesignSetting(
        "gaps", str, "what becomes of the file's gaps: keep, or mean for each its series' mean",
        default="keep", check=_gaps, applies=_only(*FROM_A_PANEL), needs="dgp.file",
    ),
    DesignSetting(
        "target", str, "the target of this design, if it differs from the study's",
        default=lambda design: "factors" if design["kind"] == "resampled" else "unscaled",
        check=lambda key, target, design: check.one_of("target", target, TARGETS),
    ),
    DesignSetting(  # A section, whose own keys are checked with the config.
        "outcome", Any, "a series for the factors to forecast",
        is_list=True, columns={"outcome": Column(str, json.dumps)},
    ),
]  # fmt: skip
DESIGN_SETTINGS = {setting.name: setting for setting in _DECLARED}


def checked_values(given: Values, kind: str) -> dict[str, Any]:
    """Every setting of a design of this kind, with its default wherever ``given`` has none."""
    design: dict[str, Any] = {"kind": kind}
    for name, setting in DESIGN_SETTINGS.items():
        design[name] = setting.checked(given.get(name), design)
    return design


def stored_values(design: Values) -> dict[str, Any]:
    """The settings that are stored, and that the design's id is made from."""
    usual = {name: DESIGN_SETTINGS[name].default_in(design) for name in later_keys(design)}
    usual |= {"volatility": "constant", "target": "unscaled"}  # As in format 1, which had neither.
    return {
        name: design[name]
        for name in DESIGN_SETTINGS
        if design[name] is not None and design[name] != usual.get(name)
    }


def later_keys(design: Values) -> list[str]:
    """Those of its settings that have a value, and were added after format 3 was released."""
    later = (name for name in DESIGN_SETTINGS if name not in KEYS_OF_FORMAT_3)
    return [name for name in later if design.get(name) is not None]


def cells_of(design: Values) -> dict[str, Any]:
    """The design as it stands in each row of its results."""
    cells: dict[str, Any] = {}
    for name, setting in DESIGN_SETTINGS.items():
        cells |= setting.cells(design[name])
    return cells


def with_later_cells(row: Values) -> dict[str, Any]:
    """A stored row, with the default of each setting that has gained a column since."""
    structure, source = row["structure"], row["source"]
    # A source is a function's dotted name, or else a file's name, a space and a checksum.
    design = {**row, "kind": "custom" if source and " " not in source else structure}
    cells = dict(row)
    for name, setting in DESIGN_SETTINGS.items():
        if setting.stored_as.keys() - row.keys():
            design[name] = setting.checked(None, design)
            cells |= setting.cells(design[name])
    return cells
