"""What the dashboard's tests do again and again: use a control, wait, and read a sketch."""

import re
import time
from html import unescape

from pspf.ui import State
from pspf.ui.step.text import describe

PATIENCE = 120  # seconds; a first run compiles, and the machine may be busy


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def enter(page, label, value):
    box = page.get_by_role("textbox", name=label)
    box.fill(str(value))
    box.press("Enter")


def until(condition, pause=time.sleep):
    """Wait for `condition()` to return something true, and return that."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never came true"
        pause(0.03)
    return value


def marks(sketch):
    """The marks of all of a sketch's panes, by name."""
    return {mark.name: mark for pane in sketch.panes for mark in pane.marks}


def sentence_at(**settings):
    """The sentence that the Step tab shows with these settings, as plain text."""
    return unescape(re.sub("<.*?>", "", describe(State(**settings).moment)))
