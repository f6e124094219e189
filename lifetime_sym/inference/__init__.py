"""Likelihood, fitting, intervals, tests and estimates that need no model."""
