"""One time loop (`base`), its records (`step`, `run`), and a short file for each filter."""
