"""Exact and numerical inversion of Laplace transforms. Knows nothing of laws."""
