"""The parts of `PSPFPlus`, this project's extension. Nothing here is in Kleppe and Skaug's paper.

`filters/plus.py` puts a step together: `prediction` draws the predictive particles, and `local`
smooths them around y where that pays. `tuning` holds the constants that were set by measurement.
"""
