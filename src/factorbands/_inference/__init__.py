"""Factors, estimators of their error, and regions. NumPy and SciPy only; pandas at the edge."""
