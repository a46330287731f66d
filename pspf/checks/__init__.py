"""Checks of a model and of a run, so that a wrong answer does not pass in silence.

Before a run, `trial` finds out whether the transition remembers its calls (`memory`) and draws its
random numbers correctly (`randomness`), by calls that leave the model unchanged (`isolation`).
During a run, `turns` keeps the calls of a transition with a memory in order, and `divergence` warns
if the filter loses the state, blurs it (`audit`) or leaves an `undeclared` support. The smoother
also needs `row_order`.
"""
