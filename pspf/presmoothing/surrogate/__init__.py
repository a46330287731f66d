"""A Gaussian likelihood that stands in for any other, and the correction for having used it."""
