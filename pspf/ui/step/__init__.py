"""The Step tab, which shows one step of a filter at a time, beside plots of the whole run."""
