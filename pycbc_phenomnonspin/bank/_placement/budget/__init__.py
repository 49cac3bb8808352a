"""A bank of a given size for a population, which the random engine places.

`sources` says which signals count, and `apparent_masses` where those that are unlike
the templates need them. `place` runs the engine, after any floor. `losses` then
measures what the bank gives up, by `quick_matches`.
"""
