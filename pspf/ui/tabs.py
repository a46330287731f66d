"""The list of tabs. A new tab needs a line here, and a folder with its name in lower case.

In that folder, tab.py has the tab's `View`, which is built when the tab is first opened. plan.py
has what the tab computes, without Panel, and text.py has the tab's sentences and tables.
"""

#: For each tab, the question that its tooltip shows and the name of its class.
TABS = {
    "Step": ("What does the filter do with one observation?", "StepTab"),
    "Bandwidth": ("Which b is best, and which rule finds it?", "BandwidthTab"),
    "Lessons": ("Why does it work, and when does it fail?", "Lessons"),
    "Compare": ("Which rule or filter is best, over many data sets?", "CompareTab"),
    "Estimate": ("Which parameters fit these data?", "EstimateTab"),
    "Data": ("What is in my file?", "DataTab"),
}
