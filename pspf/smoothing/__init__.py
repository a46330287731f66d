"""The state given all of y, by backward simulation without a transition density.

`smoother` chooses between two methods. For a continuous state, `backward` draws paths by the
`regression` of each state on the next. For counts, and wherever those paths break the model's
constraints, `ancestry` traces the ancestors of a bootstrap filter's particles.
"""
