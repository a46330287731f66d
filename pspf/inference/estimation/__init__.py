"""A model's parameters from data."""
