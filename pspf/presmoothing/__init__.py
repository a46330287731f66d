"""One pre-smoothed update (section 3 of the paper). Nothing here knows of time."""
