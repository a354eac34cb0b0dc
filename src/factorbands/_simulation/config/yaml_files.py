"""Finding our YAML files and a user's, and reading each as its author meant it."""

import codecs
import io
import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from factorbands._errors import InputError
from factorbands._simulation.config.schema import packed
from factorbands._store.format import digest

_PACKAGE = Path(__file__).resolve().parents[2]
# Inside the package when installed from a wheel, and at the top of the checkout otherwise.
_YAML = _PACKAGE / "_yaml" if (_PACKAGE / "_yaml").is_dir() else _PACKAGE.parents[1]
CONF = _YAML / "conf"

# Through the environment, so that a launcher's processes see it too.
_USER_FILES = "_FACTORBANDS_USER_FILES"
_GROUP_FOLDERS = ("experiments", "experiment")

_MOST_BYTES = 1_000_000
_MOST_VALUES = 100_000
_TEXT_KEYS = r"output|data|((dgp|designs)\.)?(file|structure)"
_DATE_KEYS = r"((dgp|designs)\.)?read\.(start|end)"
_COUNT_KEYS = r"(.*\.)?(N|T|replications|max_replications|seed|draws|subsamples)"
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
# Text copied from a web page has no-break spaces where YAML wants plain ones.
_QUOTED_OR_ODD_SPACE = re.compile(r"""('[^'\n]*'|"[^"\n]*")|[\u00a0\u202f\u3000]""")
# For a line that cannot be parsed: what it looks like, and the likely cause.
_SLIPS = {
    r"\t": "Use spaces, not tabs.",
    r"^\s*```": "Take out the lines of backticks.",
    r"^\s*\w+:\S": "Put a space after the colon.",
    r"^\s*\w+\s*=": "Write `key: value`, not `key = value`.",
    r'"[^"]*\\': "Put a path with backslashes in single quotes.",
    r"^\w[^:]*$": "Start a title or a remark with #.",
}


@contextmanager
def user_files(
    config_dir: str | os.PathLike[str] | None, experiments: Sequence[str] = ()
) -> Iterator[tuple[Path | None, dict[str, str]]]:
    """Make these known meanwhile. Gives the folder's full path, and a name for each experiment.

    An experiment may be a path, and then its folder is searched as ``config_dir`` is.
    """
    folder = Path(config_dir).expanduser().resolve() if config_dir else None
    if folder is not None and not folder.is_dir():
        raise InputError(f"--config-dir must be a folder, and {config_dir} is not one.")
    paths = {text: path for text in experiments if (path := _experiment_path(text))}
    names = {
        text: re.sub(r"\W", "_", path.stem, flags=re.ASCII) + f"_file_{digest(str(path))[:6]}"
        for text, path in paths.items()
    }
    homes = [p.parents[1 if p.parent.name in _GROUP_FOLDERS else 0] for p in paths.values()]
    known = {
        "folders": [str(each) for each in (*homes, folder) if each],
        "files": {names[text]: str(path) for text, path in paths.items()},
        "cwd": str(Path.cwd()),
    }
    before = [*sys.path]
    os.environ[_USER_FILES] = json.dumps(known)
    try:
        allow_imports()
        yield folder, {text: names.get(text, text) for text in experiments}
    finally:
        sys.path[:] = before
        os.environ.pop(_USER_FILES, None)


def _experiment_path(text: str) -> Path | None:
    path, is_yaml = Path(text).expanduser(), text.lower().endswith((".yaml", ".yml"))
    if path.name == text and not (is_yaml and path.is_file()):
        return None  # A name, such as table1.
    for each in (path, Path(f"{path}.yaml"), Path(f"{path}.yml")):
        if each.is_file():
            return each.resolve()
    raise InputError(f"experiment={text}: there is no such file, seen from {Path.cwd()}.")


def _known() -> dict[str, Any]:
    return dict(json.loads(os.environ.get(_USER_FILES, '{"folders": [], "files": {}}')))


def allow_imports() -> None:
    """Let a `_target_` name a module in the working folder, or beside the user's YAML."""
    folders = [_known().get("cwd"), *_known()["folders"]]
    sys.path += [each for each in dict.fromkeys(folders) if each and each not in sys.path]


def experiment_files() -> dict[str, Path]:
    """Each experiment by name. A user's own comes before a built-in one of the same name."""
    own = [Path(home, name) for home in _known()["folders"] for name in ("", *_GROUP_FOLDERS)]
    return {
        path.stem: path
        for folder in (_YAML / "experiments", *own)
        for suffix in ("yml", "yaml")
        for path in sorted(folder.glob(f"*.{suffix}"))
    } | {name: Path(path) for name, path in _known()["files"].items()}


class FileConfigSource(ConfigSource):
    """A folder of YAML files in any Unicode encoding, with the group `experiment` added.

    It keeps Hydra's name, or a launcher's processes would refuse it as a second file source.
    """

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, "file://" + path.removeprefix("file://"))

    @staticmethod
    def scheme() -> str:
        return "file"

    def available(self) -> bool:
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        return config_path == "experiment" or Path(self.path, config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        return self._file(config_path).is_file()

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        if config_path == "experiment":
            return [] if results_filter == ObjectType.GROUP else sorted(experiment_files())
        folder = Path(self.path, config_path)
        configs = {path.stem for path in folder.glob("*.yaml")}
        groups = {path.name for path in folder.glob("*/")} - {"experiments", "__pycache__"}
        groups |= set() if config_path else {"experiment"}
        kinds = {ObjectType.CONFIG: configs, ObjectType.GROUP: groups, None: configs | groups}
        return sorted(kinds[results_filter])

    def load_config(self, config_path: str) -> ConfigResult:
        path = self._file(config_path)
        text = read_text(path)
        usual = "_global_" if config_path.startswith("experiment/") else None
        header = {"package": package_of(text) or usual}
        config = DictConfig(parse(text, path))
        return ConfigResult(self.provider, f"file://{self.path}", config, header)

    def _file(self, config_path: str) -> Path:
        group, _, name = config_path.rpartition("/")
        name = name.removesuffix(".yaml").removesuffix(".yml")
        usual = Path(self.path, group, f"{name}.yaml")
        return experiment_files().get(name, usual) if group == "experiment" else usual


def read_text(path: Path) -> str:
    """What cannot be decoded is marked, since in a comment it does no harm."""
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is over the limit of {_MOST_BYTES:,} bytes for a config file.")
    content, encoding = path.read_bytes(), "utf-8-sig"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    text = content.decode(encoding, errors="replace")
    return _QUOTED_OR_ODD_SPACE.sub(lambda found: found[1] or " ", text)


def package_of(text: str) -> str | None:
    """What Hydra's `# @package` line names, if it is among the opening comments."""
    for line in takewhile(lambda line: line.strip()[:1] in ("", "#"), text.splitlines()):
        if named := re.match(r"\s*#\s*@package\s+(\S+)", line):
            return named[1]
    return None


@lru_cache(maxsize=64)  # Hydra asks for each file twice in every job of a sweep.
def parse(text: str, path: Path) -> Any:
    try:
        root = yaml.compose(text, yaml.SafeLoader)
        if not isinstance(root, yaml.MappingNode):
            raise InputError(f"{path} must hold `key: value` settings.")
        pieces, done = [], 0
        for start, stop, meant in sorted(_rewrites(root, text, path)):
            if start >= done:  # Not met before, through an alias or as part of a list.
                pieces += [text[done:start], meant]
                done = stop
        return OmegaConf.to_container(OmegaConf.load(io.StringIO("".join([*pieces, text[done:]]))))
    except yaml.MarkedYAMLError as error:
        raise InputError(_explained(error, text, path)) from None
    except (yaml.YAMLError, OmegaConfBaseException, RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} cannot be read: {str(error).splitlines()[0]}.") from None


def _rewrites(root: yaml.Node, text: str, path: Path) -> Iterator[tuple[int, int, str]]:
    """Each stretch of the text that OmegaConf should see otherwise."""
    for key, node in _nodes(root, path):
        start, stop = node.start_mark.index, node.end_mark.index
        if isinstance(node, yaml.ScalarNode):
            if fault := _fault(key, node):
                raise InputError(f"{path}, line {node.start_mark.line + 1}: {fault}")
            if not node.style and (meant := _as_typed(key, node)) is not None:
                yield stop - len(node.value), stop, meant
        elif isinstance(node, yaml.SequenceNode) and text[start] in "[-":
            items = [text[each.start_mark.index : each.end_mark.index] for each in node.value]
            if numbers := packed(items):
                end = stop if node.flow_style else node.value[-1].end_mark.index
                yield start, end, f" '{numbers}'"


def _explained(error: yaml.MarkedYAMLError, text: str, path: Path) -> str:
    if error.problem_mark is None:
        return f"{path} is not valid YAML: {error.problem}."
    # The parser often stumbles a line or two after the slip.
    line = error.problem_mark.line + 1
    near = [each.partition("#")[0] for each in text.splitlines()[max(line - 3, 0) : line]]
    cures = (cure for each in near[::-1] for slip, cure in _SLIPS.items() if re.search(slip, each))
    return f"{path}, line {line}, is not valid YAML: {error.problem}. {next(cures, '')}".rstrip()


def _fault(key: str, node: yaml.ScalarNode) -> str | None:
    value = node.value
    if _UNDECODED in key + value:
        return "this is not Unicode. Save the file as UTF-8."
    if node.style:
        return None
    if re.match("[\N{LEFT DOUBLE QUOTATION MARK}\N{LEFT SINGLE QUOTATION MARK}]", value):
        return f"{key} is in curly quotes. Use straight ones, or none."
    if not value and key.rpartition(".")[2].isdigit():  # As in {tau: 0,5}.
        return "a comma splits a number. Write a decimal point, and nothing between thousands."
    if re.fullmatch(_COUNT_KEYS, key) and re.fullmatch(r"[1-9]\d{0,2}\.000", value):
        both = f"{value[:-4]} or {value.replace('.', '')}"
        return f"{key} is {value}, which may mean {both}. Write the one that you mean."
    return None


def _as_typed(key: str, node: yaml.ScalarNode) -> str | None:
    """Another spelling, where YAML 1.1 would read the value as something that nobody meant."""
    kind, value = node.tag.rpartition(":")[2], node.value
    is_number = kind in ("int", "float") or re.fullmatch(r"[-+]?\d+([eE][-+]?\d+)?", value)
    if (
        (re.fullmatch(_TEXT_KEYS, key) and (is_number or kind == "bool"))  # The folder 2024_01.
        or (re.fullmatch(_DATE_KEYS, key) and kind == "float")  # 1985.10 is not 1985.1.
        or (is_number and ":" in value)  # 1:30 is not 90.
    ):
        return f"'{value}'"
    if padded := re.fullmatch(r"([-+]?)0[0_]*(\d[\d_]*)", value):  # 030 is not octal.
        return padded[1] + padded[2]
    if re.fullmatch("[\N{MINUS SIGN}\N{EN DASH}][0-9.]+", value):
        return f"-{value[1:]}"
    return None


def _nodes(root: yaml.Node, path: Path) -> Iterator[tuple[str, yaml.Node]]:
    """Each value, with its dotted key.

    Aliases can make a short file stand for billions of values, or for an endless number.
    """
    waiting = [("", root)]
    for _ in range(_MOST_VALUES):
        if not waiting:
            return
        key, node = waiting.pop()
        if isinstance(node, yaml.MappingNode):
            prefix = key[-200:] + "." if key else ""
            waiting += [(f"{prefix}{name.value}", value) for name, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            waiting += [(key, value) for value in node.value]
        yield key, node
        if len(waiting) > _MOST_VALUES:
            break
    raise InputError(f"{path} expands to over {_MOST_VALUES:,} values, which is the limit.")
