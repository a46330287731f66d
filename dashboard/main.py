"""The dashboard, for `panel serve dashboard`."""

from pspf.ui.page import TITLE, page

page().servable(title=TITLE)
