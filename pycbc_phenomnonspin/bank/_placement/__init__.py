"""Cover a region with templates.

The unit of length is a template's radius: the distance, in the metric, at which the
match has fallen to the minimal match. The steps, with their modules, are:

1. Map the region to chirp times (`chirp_time_plane`), and tabulate the `metric` there.
2. Find coordinates along and across the region, which is a long and narrow `strip`.
3. Cut the strip into `segments`, each of which holds a whole number of rows of
   hexagons.
4. In each segment (`cover_segment`), lay out a `honeycomb` of cells with one template
   each. Measure the cells by true matches (`cell_radii`, `family_match`), halve any
   that is too large, and drop the templates that others make needless (`thinning`).

The metric only proposes the cells. Its errors cost templates, and never leave a hole.

`lattice` runs step 4 over all segments, and `place_bank` the whole `job`. Beside a
`given_bank`, `completion` keeps of each segment only what is lacking. With higher
`harmonics`, random signals on the same strip take the place of steps 3 and 4, until the
`miss_fraction` is low enough. Both match many pairs at once in a `patch`, and
`set_cover` serves wherever few templates must be chosen among many.

Pairs of coordinates are complex numbers, of three kinds: `times` are tau0 + i tau3,
`points` are u + i v of the strip, and Cartesian steps are in radii.
"""
