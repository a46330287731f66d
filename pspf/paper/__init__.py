"""The update of Kleppe and Skaug.

Start with `update`. It uses `kernel` (the shrunk kernel and its exact update), `criterion` (the
error of p̂(y) at each b), `pilot` with `em` (the bias pilot), and `bandwidth` (the minimiser).
`guard`, which handles an outlying y, is not in the paper.
"""
