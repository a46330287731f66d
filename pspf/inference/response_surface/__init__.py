"""Maximises a function that can only be evaluated with noise. `fit` and `sample` both use it."""
