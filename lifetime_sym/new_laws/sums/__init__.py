"""Sums of independent lifetimes, a file for each route."""
