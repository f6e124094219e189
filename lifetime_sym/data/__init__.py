"""Samples of lifetimes: containers, readers, simulation and bundled data sets."""
