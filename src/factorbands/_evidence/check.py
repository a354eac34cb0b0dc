"""Older paths to names that have moved."""

from factorbands._evidence.band_check import agreement as agreement
from factorbands._evidence.band_check import dealt as dealt
