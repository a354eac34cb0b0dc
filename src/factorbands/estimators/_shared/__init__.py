"""Older paths to names that have moved."""
