"""The closed forms in NumPy: from one binary's parameters to amplitude and phase.

`paper` is the form of Ajith et al. `plus` extends the post-Newtonian series through
the merger, and `harmonic` carries it over to the higher modes.
"""
