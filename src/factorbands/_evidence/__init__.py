"""Judging bands on real data: by what happened next, and by whether two halves agree."""
