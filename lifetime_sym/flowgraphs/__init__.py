"""Semi-Markov flowgraphs: Mason's rule, first passage and estimation from data."""
