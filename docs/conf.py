"""Sphinx's settings. `make docs` builds the site.

The sources are read from the top of the checkout, so that a relative link leads to the same file
on the site as in the repository.
"""

import sys
from pathlib import Path

import factorbands

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "factorbands"
author = "The factorbands developers"
release = factorbands.__version__

root_doc = "docs/index"
include_patterns = ["docs/**.md", "README.md", "CONTRIBUTING.md", "results/*/*.md"]
exclude_patterns = [".*", "build", "results/*-R*", "results/quick"]

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "generated_reference",
    "prose_tables",
    "repository_links",
]

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 4
highlight_language = "none"
smartquotes = False  # They would turn --flag into a dash.

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in words.
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"factorbands {release}"
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # A browser cannot fetch the excerpts from a folder.
html_use_index = False
copybutton_exclude = ".linenos, .gp, .go"
