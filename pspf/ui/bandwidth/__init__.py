"""The Bandwidth tab: one update from a prior that is known, on which rules are scored."""
