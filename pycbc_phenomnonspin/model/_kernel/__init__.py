"""From masses to samples, for one binary or many.

`request` checks what is asked for, and `dispatch` hands it to the C code in ``c/``.
`reference` is the same computation in NumPy, which the tests hold the C code equal to,
and which serves where there was no compiler.
"""
