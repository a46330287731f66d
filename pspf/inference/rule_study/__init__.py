"""`compare_rules`: bandwidth rules scored on one update from a prior that is known."""
