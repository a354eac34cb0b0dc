"""Older paths to names that have moved."""

from factorbands._fit.panel_input import Provenance as Provenance
