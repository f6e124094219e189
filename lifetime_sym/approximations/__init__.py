"""Saddlepoint, Edgeworth and moment approximations, and their comparison."""
