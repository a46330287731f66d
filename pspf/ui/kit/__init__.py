"""What tabs are built from: the chart, the theme, the widgets and their JavaScript."""
