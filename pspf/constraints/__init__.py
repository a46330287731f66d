"""Which states a model allows, and how a smoothed particle is kept among them.

A kernel makes up new states, which may break a constraint that every state of the model obeys: a
bound, a whole number, a fixed total. The model declares some constraints in its `support`. The rest
are read from states that the model itself has drawn.

- `learnt`: the constraints on single coordinates. The filters, the smoother and the warning about
  an undeclared support all get them from `Constraints`.
- `envelope`: the linear relations among the coordinates of one state.
- `moves`: the equations and signs that tie a state to the next, which smoothed paths must keep.
- `relations`: the regressions from which `envelope` and `moves` are both found.
- `transform`: the map to unconstrained coordinates, where a kernel can smooth, and back.

Constraints are not learnt once for a run: each step reads them from its own particles. They may
change with time, as a total does when people arrive. A step must also depend on the previous
posterior alone, or a run that is extended or replayed would differ from the original.
"""
