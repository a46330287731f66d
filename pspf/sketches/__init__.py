"""Every picture as plain data, with the numbers that only pictures need."""
