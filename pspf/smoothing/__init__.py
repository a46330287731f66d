"""The state given all of y, by backward simulation without a transition density.

`smoother` drives two methods: `regression` for real states, and `ancestry` for counts and for
wherever regression makes paths that break the model's `constraints`.
"""
