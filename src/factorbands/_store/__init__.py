"""Stored results: Parquet parts of replications, and the coverage table derived from them."""
