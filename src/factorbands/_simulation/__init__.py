"""Designs, the scoring of replications, and the runner."""
