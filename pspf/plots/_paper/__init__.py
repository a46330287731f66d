"""A figure for a paper: the figure that Bokeh shows, drawn again by Matplotlib.

HoloViews keeps each back end's options apart, and translates only Matplotlib's into Bokeh's. So the
plot is rendered for Bokeh, which settles every colour, limit and legend entry as it is on the
screen, and Bokeh's models are then copied. Whatever is left behind is named in a warning.
"""
