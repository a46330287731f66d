"""Methods that take many runs of a filter: estimates of parameters, and Monte Carlo studies."""
