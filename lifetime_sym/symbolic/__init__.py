"""Symbols, exact numbers, derivations, equality checks, and formulas turned into numbers."""
