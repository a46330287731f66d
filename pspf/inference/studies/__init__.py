"""Compares filters with each other and with the exact answer, for users and for the dashboard."""
