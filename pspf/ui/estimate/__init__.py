"""The Estimate tab, which fits a model's parameters and draws from their posterior."""
