"""The Bandwidth tab, which scores bandwidth rules on one update from a known prior.

A *swarm* is one sample of n particles from that prior. A rule's *regret* is the root mean squared
error of its p̂(y) over many swarms, divided by that of the best fixed b.
"""
