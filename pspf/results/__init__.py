"""The results that filters return. This package imports no filter."""
