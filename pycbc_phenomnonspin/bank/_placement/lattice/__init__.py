r"""The lattice engine: a honeycomb of templates that leaves no hole.

It places banks of the (2,2) mode on a `Strip`. Each template (*) has a six-cornered
cell, and the cells tile the strip in staggered rows:

    v = 1  +-------------------------------+
           |   *   |   *   |   *   |   *   |
           |\     / \     / \     / \     /|
           |  \ /     \ /     \ /     \ /  |
           |*  |   *   |   *   |   *   |  *|
    v = 0  +-------------------------------+  --> u

1. `segments` cuts the strip into pieces, each with the number of rows of `hexagons`
   that suits its width. No segment depends on another, so the `engine` spreads them
   over workers, and keeps the finished ones in a checkpoint.
2. `cover_segment` covers one. It lays a `honeycomb` of `cells` out by the metric, and
   measures the `cell_radii` by true matches. Then it evens the cells out by `springs`,
   and halves any that is still too large.
3. `thinning` drops the templates that others make needless.
4. Beside a given bank, `completion` keeps only what that bank lacks.

Both of the last two choose few templates among many, by a `set_cover`.

The metric only proposes the cells. Its errors cost templates, and never leave a hole.
"""

from .engine import lattice_masses
from .estimate import estimated_templates, seconds_per_template
