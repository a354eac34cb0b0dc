"""What a fit takes from the table of series: which are too slow for the factors, and the blocks."""

from dataclasses import replace

import numpy as np

from factorbands._errors import (
    Advice,
    Argument,
    InputError,
    Message,
    name_some,
)
from factorbands._fit.factor_request import BlockRequest, FactorRequest
from factorbands._fit.panel_input import row_dates, usable_part
from factorbands._fit.specification import Specification
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.descriptions import Descriptions, slower_than

_BLOCKS, _COUNTS = Argument("blocks"), Argument("block_factors")


def without_slower_series(
    panel: CheckedPanel, spec: Descriptions
) -> tuple[CheckedPanel, tuple[str, ...]]:
    """A quarter's growth is no month's, so it cannot stand in a monthly panel as one with gaps."""
    names = [str(name) for name in panel.series.tolist()]
    if not spec or not (slower := slower_than(row_dates(panel.dates), names, spec)):
        return panel, ()
    listed = name_some(f"{name} ({spec[name].frequency})" for name in slower)
    note = f"Left out of the factors, as slower than the panel by the table of series: {listed}."
    others = panel.without(np.zeros(len(panel.dates), bool), np.isin(names, slower))
    return others, (note,)


def with_table_blocks(
    panel: CheckedPanel, spec: Descriptions, asked: Specification
) -> tuple[FactorRequest, tuple[str, ...]]:
    """The factors to find, and a note if the table has blocks that are not used.

    Blocks that only the table asks for are fitted if they all can be, and otherwise none is.
    """
    request, names = asked.factors, [str(name) for name in panel.series.tolist()]
    if not spec and not isinstance(request, BlockRequest):
        return request, ()
    labels = {name: list(spec[name].blocks) if name in spec else [] for name in names}
    has_blocks = len({frozenset(own) for own in labels.values()}) > 1
    if isinstance(request, BlockRequest) and request.labels is not None:
        overruled = Message(_BLOCKS, " overrules the blocks of the table of series.")
        return request, (overruled,) * has_blocks
    if isinstance(request, BlockRequest) and not has_blocks:
        raise InputError(_COUNTS, " needs ", _BLOCKS, ", or a ", Argument("spec"), " with blocks.")
    if isinstance(request, BlockRequest):
        if isinstance(request.counts, int) and request.counts == 0 and request.r != 0:
            return FactorRequest(request.r, request.rule), ("The table's blocks have no factors.",)
        return replace(request, labels=labels), ()
    if not has_blocks:
        return request, ()
    in_blocks = BlockRequest(request.r, request.rule, labels=labels, counts=None)
    if (obstacle := _obstacle(in_blocks, panel, asked)) is None:
        note = Message("Fitted the table's blocks; ", Advice(block_factors=0), " turns this off.")
        return in_blocks, (note,)
    note = Message(
        f"The table's blocks were given no factors of their own. {obstacle} To fit some of them, "
        "name them in ",
        _COUNTS,
        ".",
    )
    return request, (note,)


def _obstacle(request: BlockRequest, panel: CheckedPanel, asked: Specification) -> str | None:
    """The first sentence of the reason why these blocks cannot be fitted, if there is one."""
    if asked.factors.recommended:
        return "No number of factors is recommended for blocks."
    try:
        asked.estimator.method.check_way(request.extractor_name)
        usable = usable_part(panel, request.sure_factors, drop=True)[0]
        request.matched_to(panel, ()).extractor_for(usable)
    except InputError as error:
        return str(error).partition(". ")[0].rstrip(".") + "."
    return None
