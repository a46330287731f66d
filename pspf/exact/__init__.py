"""Exact filters, which a model may carry as its reference."""
