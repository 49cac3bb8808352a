"""The random engine: templates fitted to random signals by Lloyd's algorithm.

It serves where no lattice does: in the four dimensions of mass and orientation that
higher harmonics bring, and for a given number of templates. It takes a population, as a
density over the two masses, and an `objective`. Each round of `lloyd` then

1. cuts the strip into `boxes`, and draws fresh `signals` in each;
2. matches them with the `templates` nearby;
3. moves each template by a `newton_step`, to lower the objective's loss;
4. adds the templates that the objective chooses.

There are two objectives. `few_misses` serves a minimal match, in `harmonic_bank`, which
confirms the result on `fresh_signals`. `most_volume` serves a given number of
templates.
"""

from .estimate import estimated_seconds, templates_per_cell
from .harmonic_bank import harmonic_columns
from .most_volume import population_columns
from .signals import Density
from .spacing import templates_to_cover

__all__ = [
    "Density",
    "estimated_seconds",
    "harmonic_columns",
    "population_columns",
    "templates_per_cell",
    "templates_to_cover",
]
