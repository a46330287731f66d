"""The smoothed update of `PSPFPlus`: local likelihood around y.

`need` decides whether to smooth, and `stages` takes a swarm through the rest.
"""
