"""What a server skips in making a page changes nothing on that page."""

import json
import re
import subprocess
import sys

import pytest
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.validation import check_integrity
from bokeh.document import Document
from bokeh.models import Plot, Span
from bokeh.themes import Theme

from pspf.ui import Explorer, State, server


@pytest.fixture
def remember_defaults(monkeypatch):
    """Has Bokeh remember its defaults, until the end of the test."""
    for owner, names in (
        (PropertyDescriptor, ["_get_default", "has_unstable_default"]),
        (HasProps, ["themed_values", "_overridden_defaults"]),
    ):
        for name in names:
            monkeypatch.setattr(owner, name, vars(owner)[name])
    return server._remember_defaults


def test_the_page_is_valid_and_the_same_with_remembered_defaults(remember_defaults):
    explorer = Explorer(state=State(n=50, T=3)).__panel__()

    def sent():
        (document := Document()).add_root(explorer.get_root(document))
        found = check_integrity(document.models)
        assert not found.error and {warning.name for warning in found.warning} <= {"EMPTY_LAYOUT"}
        text = json.dumps(document.to_json(deferred=False)["roots"], sort_keys=True)
        return re.sub(r'"id": "[^"]+"|__ref:p\d+', "", text)

    before = sent()
    remember_defaults()
    assert sent() == before


def test_models_share_no_default_that_can_change_and_keep_their_theme(remember_defaults):
    remember_defaults()
    first, second = Plot(), Plot()
    first.tags.append("mine")
    assert second.tags == [] and first.x_range is not second.x_range
    plain, themed = Span(), Span()
    assert plain.line_width == themed.line_width == 1
    Theme(json={"attrs": {"Span": {"line_width": 7}}}).apply_to_model(themed)
    assert (plain.line_width, themed.line_width, Span().line_width) == (1, 7, 1)


def test_the_first_page_needs_none_of_the_slow_imports():
    script = """
import sys
from pspf.ui.page import page
page().get_root()
slow = {"scipy.stats", "sklearn", "ziamath"} & set(sys.modules)
assert not slow, slow
"""
    subprocess.run([sys.executable, "-c", script], check=True)
