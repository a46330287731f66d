"""Filters set against each other and against the exact answer."""
