"""The shape of a region, as the mismatch measures it. Both engines build on this.

Three steps lead from a `Region` to coordinates in which templates are easy to place:

    Strip(MetricTable(Plane(region, durations, noise), mismatch))

1. `chirp_time_plane` draws the region's outline in the chirp times tau0 and tau3. It
   leaves out the binaries that are out of band, or not `long_enough`. Under a limit on
   the longest template, a `start_table` says where each waveform starts.
2. `metric` tabulates the `local_metric` over that plane.
3. In the metric the region is long and narrow. `strip_sides` finds its two sides, and
   `strip` gives it coordinates: u along it, and v across.

The unit of length is a template's radius: the distance at which the match has fallen to
the minimal match. The metric only guides. Where a match must be right, it comes from
`family_match`.

A pair of coordinates is held as one complex number, so that places add and interpolate
as vectors do. The names tell three kinds apart:

    times              tau0 + i tau3, in seconds
    points             u + i v, in the strip
    Cartesian steps    x + i y, in radii, with axes along which the metric is 1
"""

from .chirp_time_plane import Plane
from .metric import MetricTable
from .strip import Strip
