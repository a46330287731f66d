"""Builds each picture as a `Sketch`: plain arrays and styles, with no plotting library.

The dashboard draws sketches in the browser, and `pspf.plots` converts them to HoloViews.
"""
