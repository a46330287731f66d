"""Saves a plot as PDF, SVG or PNG for a paper, by redrawing Bokeh's figure with Matplotlib.

HoloViews' own Matplotlib back end would ignore every option that was given for Bokeh. So the plot
is first rendered for Bokeh, which fixes each colour, limit and legend entry as on the screen, and
Bokeh's objects are then copied to Matplotlib. A warning names whatever could not be copied.
"""
