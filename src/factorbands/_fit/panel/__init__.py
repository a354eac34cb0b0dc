"""From what a user passes to `fit` to its factors, with advice on whatever stands in the way.

`sources` turns a path, frame or array into dates by series. `preparation` extracts the factors,
and `gaps` finds the setting that lets EM converge.
"""
