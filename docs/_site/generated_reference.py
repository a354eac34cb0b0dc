"""Directives that write the reference from the code: its names, its flags and its config keys."""

import argparse
import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from factorbands._cli.main import COMMANDS, parser_of
from factorbands._store.design_settings import DESIGN_SETTINGS
from factorbands.estimators._estimator import known_settings

ROOT = Path(__file__).parents[2]
KEY = re.compile(r"(?P<indent> *)(?P<key>\w+):(?P<value>[^#]*)(?:#(?P<comment>.*))?")
# Hydra parses these, so there is no parser of ours to read them from.
SIMULATE_ARGUMENTS = """\
Its arguments are [config keys](config.md), as `key=value`. It also takes `--dry-run`, and Hydra's
`--multirun`, `--config-dir` and `--cfg job`, as [the manual](../configuration.md) says."""


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("public-names", PublicNames)
    app.add_directive("command-flags", CommandFlags)
    app.add_directive("config-keys", ConfigKeys)
    app.add_directive("config-choices", ConfigChoices)
    app.connect("autodoc-process-docstring", keep_absolute_values)
    return {"parallel_read_safe": True}


def keep_absolute_values(app: Sphinx, *event: Any) -> None:
    """In a docstring |x| is mathematics, where reStructuredText would see a substitution."""
    lines = event[-1]
    lines[:] = [re.sub(r"\|([^\s|]+)\|", r"∣\1∣", line) for line in lines]


class Generated(SphinxDirective):
    """Stands for the Markdown that `lines` writes."""

    optional_arguments = 1

    def lines(self) -> Iterator[str]:
        raise NotImplementedError

    def run(self) -> list[nodes.Node]:
        return self.parse_text_to_nodes("\n".join(self.lines()), allow_section_headings=True)


class PublicNames(Generated):
    """A module's `__all__`: a table, and then each docstring."""

    def lines(self) -> Iterator[str]:
        module = import_module(self.arguments[0])
        values = {name: getattr(module, name) for name in module.__all__}
        names = [name for name in values if callable(values[name])]
        names.sort(key=lambda name: (inspect.isclass(values[name]), hasattr(values[name], "args")))
        yield from ["```{eval-rst}", f".. currentmodule:: {module.__name__}", ""]
        yield from [".. autosummary::", "   :nosignatures:", "", *(f"   {n}" for n in names), ""]
        for name in names:
            if inspect.isclass(values[name]):
                yield from [f".. autoclass:: {name}", "   :members:"]
                yield from ["   :inherited-members: BaseException", ""]
            else:
                yield from [f".. autofunction:: {name}", ""]
        yield "```"


class CommandFlags(Generated):
    """Each command's arguments, as its parser declares them."""

    def lines(self) -> Iterator[str]:
        for name, purpose in COMMANDS.items():
            yield from [f"## factorbands {name}", "", sentence(purpose), ""]
            if name == "simulate":
                yield from [SIMULATE_ARGUMENTS, ""]
                continue
            for group in parser_of(name)._action_groups:
                actions = [a for a in group._group_actions if a.dest != "help"]
                if actions and group.title not in ("positional arguments", "options"):
                    yield from [f"### {sentence(str(group.title)).rstrip('.')}", ""]
                for action in actions:
                    style = argparse.HelpFormatter(name)
                    yield f"`{style._format_action_invocation(action)}`"
                    yield from [f": {sentence(style._expand_help(action))}", ""]


class ConfigKeys(Generated):
    """The keys of a YAML file, each explained by the comment beside it."""

    def lines(self) -> Iterator[str]:
        section = ""
        for line in (ROOT / self.arguments[0]).read_text("utf-8").splitlines():
            found = KEY.fullmatch(line)
            if not found:
                continue
            key, value, comment = found["key"], found["value"].strip(), found["comment"] or ""
            if not found["indent"]:
                section = ""
            if key == "hydra":
                break
            if not value:
                section += f"{key}."
                continue
            meaning = sentence(comment)
            if section == "estimators." and key in known_settings():
                meaning = f"{sentence(known_settings()[key].help)} Default for {plain(comment)}."
            if section == "dgp." and key in DESIGN_SETTINGS:
                meaning = f"{sentence(DESIGN_SETTINGS[key].help)} {meaning}".strip()
            if not meaning:
                raise self.error(f"{section}{key} has no comment in {self.arguments[0]}.")
            default = "" if value == "null" else f" = `{value}`"
            yield from [f"`{section}{key}`{default}", f": {meaning}", ""]


class ConfigChoices(Generated):
    """The files of a config group, each explained by its opening comment."""

    def lines(self) -> Iterator[str]:
        folder = ROOT / self.arguments[0]
        for path in sorted(folder.glob("*.yaml")):
            text = path.read_text("utf-8").replace("# @package _global_\n", "")
            opening = re.match(r"(#.*\n)+", text)
            if not opening:
                raise self.error(f"{path.name} does not open with a comment.")
            yield f"`{folder.name.removesuffix('s')}={path.stem}`"
            yield from [f": {sentence(opening[0].replace('#', ''))}", ""]


def plain(text: str) -> str:
    """Text on one line, in which only backticks are markup."""
    pieces = " ".join(text.split()).split("`")
    pieces[::2] = [re.sub(r"([\\*_<\[$])", r"\\\1", piece) for piece in pieces[::2]]
    return "`".join(pieces)


def sentence(text: str) -> str:
    text = plain(text)
    if re.match(r"[a-z]+[ ,]", text):  # Not a name, such as at_csr.
        text = text[0].upper() + text[1:]
    return text and text.removesuffix(".") + "."
