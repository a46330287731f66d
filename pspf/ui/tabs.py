"""The tabs. A new one is a line here, and a folder of its name in lower case.

In each folder, tab.py has the class that is named here, which takes the `State` and is made at the
tab's first visit. plan.py, if any, says what is computed, with no Panel, and text.py what is said.
"""

#: Each tab's question, and its class.
TABS = {
    "Step": ("What does the filter do with one observation?", "StepTab"),
    "Lessons": ("Why does it work, and when does it fail?", "Lessons"),
    "Compare": ("Which filter is best, over many data sets?", "CompareTab"),
    "Estimate": ("Which parameters fit these data?", "EstimateTab"),
    "Data": ("What is in my file?", "DataTab"),
}
