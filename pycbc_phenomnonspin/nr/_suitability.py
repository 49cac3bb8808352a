"""Whether a run is a non-spinning, quasi-circular binary of black holes."""

import functools

from ..errors import InputError, warn
from ._modes import Modes
from ._run import NRWaveform, modes_of, refuse_neutron_stars
from ._sources import stand_in

# Above what runs that are meant to have neither show, with room for older ones.
MAX_SPIN = 0.01
MAX_ECCENTRICITY = 0.02
# How far a run may be from a non-spinning model. Non-spinning runs at finite radii
# reach 0.05, 0.04 and 0.006; at q = 3, a spin of 0.5 changes the inspiral's frequency
# by 0.029 or more, even on the lighter body.
_LIMITS = {
    "peak amplitude": 0.1,
    "ring-down frequency": 0.05,
    "inspiral frequency": 0.015,
}
# At high mass ratios the model's last orbits are too fast: against stand-ins that
# follow self-force theory, by 0.003 at 20 and by 0.033 at 100. So from a mass ratio of
# 20, the limit on the inspiral's frequency grows by this much for each unit of it.
_GROWTH = 4e-4
# In M about the peak: after the overtones and before the noise; and the last orbits.
_RINGDOWN, _INSPIRAL = (25.0, 55.0), (-500.0, -30.0)


@functools.lru_cache(maxsize=16)
def _non_spinning(mass_ratio: float) -> Modes | None:
    try:
        return modes_of(stand_in("IMRPhenomT", mass_ratio))
    except InputError:  # LAL refuses the most extreme mass ratios.
        return None


def _warn_if_unlike_a_model(run: NRWaveform, mass_ratio: float) -> None:
    if (model := _non_spinning(mass_ratio)) is None:
        return
    wave, end = modes_of(run), min(_RINGDOWN[1], run.time[-1])
    ratios = {"peak amplitude": wave.envelope_at(0) / model.envelope_at(0)}
    spans = {"ring-down frequency": (min(_RINGDOWN[0], end / 2), end)}
    # Over less, an error of 1 M in the time of the peak would pass for spin.
    if run.clean_start < -200:
        spans["inspiral frequency"] = max(_INSPIRAL[0], run.clean_start), _INSPIRAL[1]
    for name, span in spans.items():
        ratios[name] = wave.mean_frequency(*span) / model.mean_frequency(*span)
    limits = dict(_LIMITS)
    limits["inspiral frequency"] += _GROWTH * max(mass_ratio - 20, 0)
    found = [
        f"its {name} is {abs(ratio - 1):.1%} too {'high' if ratio > 1 else 'low'}"
        for name, ratio in ratios.items()
        if abs(ratio - 1) > limits[name]
    ]
    if found:
        warn(
            f"{run.name} does not look like a non-spinning binary of mass ratio "
            f"{mass_ratio:.4g}: {', and '.join(found)}; check its spins, its "
            "eccentricity and the mass ratio"
        )


def check_suitable(run: NRWaveform) -> float:
    """Refuse a run that says it is another kind of binary, and warn if it looks so.

    Returns the mass ratio, which the run must have.
    """
    refuse_neutron_stars(run)
    causes = []
    if run.spin is not None and run.spin > MAX_SPIN:
        causes.append(f"spinning (spin {run.spin:.2g}, limit {MAX_SPIN})")
    if run.eccentricity is not None and run.eccentricity > MAX_ECCENTRICITY:
        causes.append(
            f"eccentric (eccentricity {run.eccentricity:.2g}, limit {MAX_ECCENTRICITY})"
        )
    if causes:
        raise InputError(
            f"{run.name} is {' and '.join(causes)} by its metadata; "
            "use a non-spinning, quasi-circular run"
        )
    if run.mass_ratio is None:
        raise InputError(
            f"{run.name} does not state its mass ratio; pass --mass-ratio "
            "(mass_ratio= when reading it in Python)"
        )
    if not run.is_from_lal:
        _warn_if_unlike_a_model(run, run.mass_ratio)
    return run.mass_ratio
