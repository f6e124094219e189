"""Doubles and digits with error bounds: precision, quadrature, roots, special functions and tables. No SymPy."""
