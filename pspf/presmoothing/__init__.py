"""What surrounds the update of `pspf.paper`, so that it serves any rule, swarm and observation.

`presmooth` is the way in. `candidates` is what a bandwidth rule sees, and `result` is the `Update`.
`clusters` shrinks toward several means, and `surrogate` extends the update to any observation
density. Everything here concerns one step.
"""
