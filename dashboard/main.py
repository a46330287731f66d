"""The dashboard, for `panel serve dashboard`."""

from pspf.ui.page import TITLE, page
from pspf.ui.server import publish

publish(page, TITLE)
