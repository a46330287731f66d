"""The smoothed update of `PSPFPlus`: local likelihood around y.

`need` decides whether to smooth, and `stages` does it. `window` explains the method.
"""
