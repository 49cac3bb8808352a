"""Add to a given bank only the templates that a segment still lacks.

A segment is a stretch of the region, and one worker's task. It is first covered as for
a new bank. That tiles it with six-cornered cells, each with a template of its own that
is known to cover it. The given templates may lie anywhere, spin, and be of any model,
so the task is to find the holes between them, and to fill those. Lengths are in radii:
at one radius from a template, the match has fallen to the minimal match.

Let D_j be the mismatch with the given template j, over the mismatch that is allowed. A
point is covered if some D_j is at most 1 there. To try points is not enough, since a
hole can lie between them. But near its template D_j is about a quadratic in position,
and so we take it to be convex. Then any weighted mean of the D_j is convex too, and is
greatest at a corner of a triangle. The least D_j is never above that mean, so

    a triangle is covered if  sum_j w_j D_j <= 1  at its three corners,

for some weights w_j >= 0 that sum to 1. This holds even where no one template covers
the whole triangle.

`complete` runs these steps:

1. A cell whose own template is in the given bank is done. The other cells are worked
   on in `neighbourhoods`. Each has a `Patch`, which lines its waveforms up in time, and
   so can match many pairs at once.
2. `holes` cuts each cell into `triangles`, and cuts those that fail the test again,
   until each passes or has an uncovered corner. A cell is called bare if its centre and
   all its corners are uncovered, and remote if they are far from every given template.
3. A patch tries few times of arrival, so its matches can be a little too low. So
   `confirmation` has the full search of `verify` look for one uncovered corner in each
   cell that is not remote. A cell with none goes back to step 2, for anything deeper.
4. A bare cell gets its own template. For the other holes, `filling` chooses few
   templates that cover all their triangles.
"""

from .complete import templates_to_add
