"""Any observation density, by a Gaussian surrogate likelihood and importance sampling.

`linearise` is the way in. `likelihood` builds the surrogate: it reduces the state to a few linear
combinations, or *indices* (`axes`), tabulates the likelihood along each (`table`), and fits each
table with a Gaussian factor, or *site* (`sites`). `correction` draws the defensive sample that
undoes the approximation.
"""
