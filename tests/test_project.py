"""The project's own files agree with one another."""

import ast
import os
import re
import shutil
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

import factorbands
from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
FOR_DEVELOPERS = ("dev", "docs", "test")
NAME = r"[A-Z][^\W\d]+"


def pins(file):
    found = re.findall(r"^([\w.-]+)==(\S+)", (ROOT / file).read_text(), flags=re.MULTILINE)
    return {canonicalize_name(name): Version(version) for name, version in found}


def requirements(extras):
    lines = [line for extra in extras for line in PROJECT["optional-dependencies"][extra]]
    every = map(Requirement, PROJECT["dependencies"] + lines)
    return [(canonicalize_name(r.name), r.specifier) for r in every if r.name != "factorbands"]


def test_each_floor_is_the_version_that_is_tested():
    tested = pins("constraints.txt")
    for name, allowed in requirements(PROJECT["optional-dependencies"].keys() - FOR_DEVELOPERS):
        floors = [Version(bound.version) for bound in allowed if bound.operator == ">="]
        assert floors == [Version(f"{tested[name].major}.{tested[name].minor}")], name


def test_each_dependency_is_pinned():
    usual = pins("constraints.txt")
    for name, allowed in requirements(PROJECT["optional-dependencies"]):
        assert usual[name] in allowed, name


@pytest.mark.skipif(os.environ.get("CI") != "true", reason="only CI must have these programs")
@pytest.mark.parametrize("program", ["pdflatex", "pdftotext"])
def test_ci_has_the_programs_without_which_tests_are_skipped(program):
    assert shutil.which(program), "scripts/tooling/system_packages.sh installs it"


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == factorbands.__version__


def test_each_work_cited_is_in_the_bibliography():
    """A work is known by its last author and its year."""
    bibliography = ROOT / "docs" / "bibliography.md"
    listed = re.findall(rf"({NAME}), [A-Z. -]+ \((\d{{4}})\)", bibliography.read_text("utf-8"))
    files = [*ROOT.glob("docs/*.md"), *ROOT.glob("src/**/*.py"), ROOT / "README.md"]
    text = "\n".join(file.read_text("utf-8") for file in files)
    cited = re.findall(rf"({NAME})(?:'s)?\s+\(((?:19|20)\d\d)[),]", text)
    assert len(set(cited)) > 10
    assert set(cited) - set(listed) == set()


def test_the_reference_explains_each_kind_of_warning():
    calls = [
        node
        for file in ROOT.glob("src/**/*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "").endswith(("Warning", "_warn"))
    ]
    given = [k.value for call in calls for k in call.keywords if k.arg == "kind"]
    given += [kind for call in calls if call.func.id == "_warn" for kind in call.args[1:]]
    kinds = {kind.value for kind in given if isinstance(kind, ast.Constant)}
    assert kinds
    page = (ROOT / "docs" / "reference" / "warnings.md").read_text("utf-8")
    assert set(re.findall(r"^\| `(\w+)`", page, flags=re.MULTILINE)) == kinds
