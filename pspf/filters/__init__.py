"""One time loop (`base`), and a short file for each filter."""
