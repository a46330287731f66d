"""What is built from many runs: maximum likelihood (`fit`) and Monte Carlo studies (`compare`)."""
