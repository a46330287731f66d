"""The Compare tab, which measures the errors of filters or bandwidth rules by simulation."""
