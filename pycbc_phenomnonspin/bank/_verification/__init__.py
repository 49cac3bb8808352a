"""Measure how well a bank recovers signals.

`verify` chooses the models, opens the checkpoint that `fingerprint` identifies, and
runs the search. PyCBC then measures a few matches again (`cross_check`), and `result`
holds the outcome.
"""
