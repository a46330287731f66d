"""The numbers behind the plots and the dashboard. Nothing here draws, and nothing is public."""
