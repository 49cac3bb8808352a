"""The random engine: templates fitted to random signals by Lloyd's algorithm.

It serves where no lattice does: in the four dimensions of mass and orientation that
higher harmonics bring, and for a given number of templates. It takes a population, as a
density over the two masses, and an `objective`. Each round of `lloyd` then

1. cuts the strip into `boxes`, and draws fresh `signals` in each;
2. matches them with the `templates` nearby;
3. moves each template by a `newton_step`, to lower the objective's loss;
4. adds the templates that the objective chooses.

There are two objectives:

- `few_misses` serves a minimal match with higher harmonics. `harmonic_bank` runs it,
  and confirms the result on `fresh_signals`.
- `most_volume` serves a given number of templates. It draws candidates by their
  `spacing`, and makes a `greedy` choice among them.

`estimate` gives the size and the time to expect. The strip, with its coordinates u and
v, its stations and its bends, is described in `geometry`. Lengths are in radii: one
radius is the distance at which the job's mismatch is lost.
"""

from .estimate import estimated_seconds, harmonic_factor
from .harmonic_bank import place_with_harmonics
from .most_volume import place_for_population
from .signals import Density
from .spacing import templates_to_cover

__all__ = [
    "Density",
    "estimated_seconds",
    "harmonic_factor",
    "place_for_population",
    "place_with_harmonics",
    "templates_to_cover",
]
