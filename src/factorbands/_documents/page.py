"""One HTML page that needs no other file."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from factorbands._documents.parts import Block
from factorbands._version import __version__


def page(
    kind: str,
    title: str,
    blocks: Sequence[Block],
    headline: Sequence[str],
    notices: Sequence[str],
    beside: Iterable[str] = (),
) -> str:
    """``beside`` names the files that are written with it."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda content: b64encode(content).decode()
    environment.filters["kind"] = lambda block: type(block).__name__
    template = files("factorbands._documents").joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        kind=kind,
        title=title,
        blocks=blocks,
        headline=headline,
        notices=notices,
        files=beside,
        version=__version__,
    )
