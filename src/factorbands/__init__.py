"""Confidence bands for principal-component factors."""
