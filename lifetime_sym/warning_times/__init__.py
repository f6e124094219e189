"""Bivariate laws of a warning and the failure that follows it."""
