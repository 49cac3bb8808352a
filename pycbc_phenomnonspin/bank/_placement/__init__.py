"""Place templates in a region.

Two engines do that, on the same `geometry`:

    geometry/   the region as a long, narrow strip, measured in templates' radii
    lattice/    a honeycomb that leaves no hole, for the (2,2) mode at a minimal match
    random/     Lloyd's algorithm, for higher harmonics or a given number of templates

Two packages prepare their work:

    given/      a bank that must be kept, and added to
    budget/     the population of a bank with a given number of templates

The way from a call to a bank:

1. `place_bank` has its `arguments` checked, which makes a `request`.
2. The request makes a `job`: a strip, a mismatch, any given bank, and a checkpoint.
3. For a minimal match, `covering` hands the job to the engine that suits it. For a
   number of templates, `budget` does.
4. `assembly` makes a `Bank` of the given templates and the new ones.

`estimate_bank` takes the first two steps, and then only samples the work.

Wherever an engine matches many pairs of waveforms at once, it does so in a `patch`.
"""
