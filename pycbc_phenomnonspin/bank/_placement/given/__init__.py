"""A bank that placement must keep whole, and add to.

`given_models` says what model each of its rows is of, `given_bank` answers the engines'
questions about it, and `joining` puts the new templates after it.
"""
