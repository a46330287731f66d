"""What is built from many runs: estimates of parameters, and studies of filters."""
