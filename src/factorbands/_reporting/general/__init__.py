"""The report on any results folder."""
