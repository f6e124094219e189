"""Positive functions of time as piecewise polynomials in logs: tables, their convolutions, and renewal equations."""
