"""Filters with no Monte Carlo error, which a model may hold as `exact` for `Exact` to run."""
