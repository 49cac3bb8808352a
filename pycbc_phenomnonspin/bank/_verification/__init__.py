"""Measure how well a bank recovers signals.

`verify` takes the bank's defaults, cuts the signals as the templates were cut
(`cut_signals`), opens the checkpoint that `fingerprint` identifies, and runs the
search: in the noise, and in `each_detector` of a network. PyCBC then measures a few
matches again (`cross_check`), and `result` holds the outcome.
"""
