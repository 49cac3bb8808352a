"""Place templates in a region.

Two engines do that, on the same `geometry`:

    geometry/   the region as a long, narrow strip, measured in templates' radii
    lattice/    a honeycomb that leaves no hole, for the (2,2) mode at a minimal match
    random/     Lloyd's algorithm, for higher harmonics or a given number of templates

The way from a call to a bank:

1. `place_bank` has its `arguments` checked, which makes a `request`. `given_models`
   says what model each row of a given bank is of, and `sources` what the population is.
2. The request makes a `job`: a strip, a mismatch, any `given_bank`, and a checkpoint.
3. For a minimal match, `covering` hands the job to the engine that suits it. For a
   number of templates, `budget` does, and then measures the `budget_losses`.
4. `assembly` makes a `Bank` of the new templates, and `joining` puts the given first.

`estimate_bank` takes the first two steps, and then only samples the work.

Wherever an engine matches many pairs of waveforms at once, it does so in a `patch`.
"""
