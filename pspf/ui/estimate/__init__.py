"""The Estimate tab."""
