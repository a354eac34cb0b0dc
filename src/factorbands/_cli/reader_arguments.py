"""Older paths to names that have moved."""

from factorbands._cli.panel_arguments import add_reader_arguments as add_reader_arguments
from factorbands._cli.panel_arguments import reader_options as reader_options
