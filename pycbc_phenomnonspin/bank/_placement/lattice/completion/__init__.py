"""Add to a given bank only the templates that a segment still lacks.

The segment is first covered as for a new bank. That gives cells, each with its `own`
template, which is known to cover it. The given templates may lie anywhere, spin, and be
of any model, so the task is to find the holes between them, and to fill those.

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
   on in `neighbourhoods`, within which many pairs can be matched at once.
2. `holes` cuts each cell into `triangles`, and cuts those that fail the test again,
   until each passes or has an uncovered corner.
3. Those matches can be a little too low. So `confirmation` has the full search of
   `verify` look for one uncovered corner in each cell. A cell with none goes back to
   step 2, to look for anything deeper. A cell that is far from every given template
   needs no confirming.
4. A cell that is uncovered all over gets its own template. For the other holes,
   `filling` chooses few templates that cover all their triangles.
"""

from .complete import additions
