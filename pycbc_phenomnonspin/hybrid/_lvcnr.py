"""Export to the LVCNR format of Schmidt, Harry and Pfeiffer, arXiv:1703.01076.

It is format 2, which holds the orbit against time. For format 1, LAL finds the start
time with SEOBNRv4_ROM, whose data file does not come with LAL.
"""

import datetime
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._support.files import PathLike
from .._support.hdf5 import new_hdf5
from .._support.units import SOLAR_MASS_SECONDS, FloatArray, component_masses
from .._version import __version__
from ..errors import InputError
from ..model import pn_modes
from ..nr import Modes
from ._file import storable
from ._spectrum import without_start_taper

# A spline's name, times and values.
Spline = tuple[str, FloatArray, FloatArray]

# What only the owner of a run can know. It is empty, or "unknown", unless given.
USERS_ATTRIBUTES = (
    "license",
    "point-of-contact-email",
    "INSPIRE-bibtex-keys",
    "files-in-error-series",
    "comparable-simulation",
    "alternative-names",
    "NR-group",
    "NR-code",
    "NR-techniques",
)


def checked_attributes(given: Mapping[str, str] | None) -> dict[str, str]:
    """The attributes that a user gives, refusing any that is not theirs to give."""
    for name in given or {}:
        if name not in USERS_ATTRIBUTES:
            raise InputError(
                f"cannot set the LVCNR attribute {name!r}; choose among "
                + ", ".join(USERS_ATTRIBUTES)
            )
    return {name: str(value) for name, value in (given or {}).items()}


def _constants(mass_ratio: float) -> dict[str, float]:
    """What the format holds both as an attribute and against time."""
    mass1, mass2 = component_masses(1.0, mass_ratio)
    spins = {f"spin{body}{axis}": 0.0 for body in (1, 2) for axis in "xyz"}
    normal = {"LNhatx": 0.0, "LNhaty": 0.0, "LNhatz": 1.0}
    return {"mass1": mass1, "mass2": mass2, **spins, **normal}


def _attributes(hybrid: Any, wave: Modes) -> dict[str, object]:
    frequency = -float(wave.phase_at(wave.time[0], 1))
    # This origin gives `coa_phase` the meaning it has for LAL's IMRPhenomT.
    orbital_phase = -wave.phase[0] / 2
    origin = "a stand-in from a model, not NR" if hybrid.is_stand_in else "NR"
    return {
        **dict.fromkeys(USERS_ATTRIBUTES, ""),
        **_constants(hybrid.mass_ratio),
        "Format": 2,
        "type": "NRinjection",
        "name": f"hybrid {hybrid.label}",
        "modification-date": datetime.datetime.now(datetime.UTC).date().isoformat(),
        "NR-group": "none (stand-in)" if hybrid.is_stand_in else "unknown",
        "NR-code": "none (stand-in)" if hybrid.is_stand_in else "unknown",
        "simulation-type": "non-spinning",
        "PN_approximant": hybrid.inspiral or "unknown",
        "description": f"Hybrid by pycbc_phenomnonspin {__version__}. "
        f"The merger is {hybrid.source}: {origin}. "
        "Positions are Newtonian estimates from the phase of the wave.",
        "is_stand_in": int(hybrid.is_stand_in),
        "production-run": 0,
        "Lmax": max(wave.envelopes)[0],
        "object1": "BH",
        "object2": "BH",
        "eta": hybrid.eta,
        "f_lower_at_1MSUN": frequency / (2 * math.pi * SOLAR_MASS_SECONDS),
        "Omega": frequency / 2,
        "eccentricity": 0.0,
        "mean_anomaly": 0.0,
        "nhatx": math.cos(orbital_phase),
        "nhaty": math.sin(orbital_phase),
        "nhatz": 0.0,
    }


def _orbit(wave: Modes, mass_ratio: float) -> Iterator[Spline]:
    """The Newtonian orbit that has the wave's phase, up to the peak."""
    time = wave.times_by_phase(wave.time[0], 0.0, 0.25)
    omega = -wave.phase_at(time, 1) / 2
    # LAL inverts the frequency, so it must rise even where the run is noisy.
    rising = np.flatnonzero(np.r_[True, np.diff(np.maximum.accumulate(omega)) > 0])
    time = time[: rising[-1] + 1]
    omega = np.interp(time, time[rising], omega[rising])
    yield "Omega-vs-time", time, omega
    separation = omega ** (-2 / 3) * np.exp(-0.5j * wave.phase_at(time))
    constants = _constants(mass_ratio)
    for body, share in (1, constants["mass2"]), (2, -constants["mass1"]):
        yield f"position{body}x-vs-time", time, share * separation.real
        yield f"position{body}y-vs-time", time, share * separation.imag
    few = time[np.linspace(0, len(time) - 1, 8, dtype=int)]
    for name, value in (constants | {"position1z": 0.0, "position2z": 0.0}).items():
        yield f"{name}-vs-time", few, np.full(len(few), value)


def _modes(wave: Modes) -> Iterator[Spline]:
    """Every (l, m) up to the highest l, which LAL wants; 0 if the hybrid lacks it."""
    few = np.linspace(wave.time[0], wave.time[-1], 8)
    for ell in range(2, max(wave.envelopes)[0] + 1):
        for m in range(ell + 1):
            time, amplitude, phase = few, 0 * few, 0 * few
            if (envelope := wave.envelopes.get((ell, m))) is not None:
                time, amplitude = wave.time, np.abs(envelope)
                phase = m / 2 * wave.phase + np.unwrap(np.angle(envelope))
            for signed, angle in {-m: math.pi * (ell % 2) - phase, m: phase}.items():
                yield f"amp_l{ell}_m{signed}", time, amplitude
                yield f"phase_l{ell}_m{signed}", time, angle


def _oriented(wave: Modes, mass_ratio: float) -> Modes:
    """`wave`, with a phase that is -2 times the orbital phase of the heavier body."""
    time = np.linspace(wave.time[0], wave.time[0] / 2, 100)
    agreement = sum(
        np.mean(wave.envelope_at(time, mode) / wave.envelope_at(time))
        * np.conj(pn_modes.ratio(mode, mass_ratio, 0.1))
        for mode in wave.higher
        if mode[1] % 2 and mass_ratio > 1
    )
    return wave.rewrapped(int(agreement.real < 0))


def write_lvcnr(
    hybrid: Any, wave: Modes, path: PathLike, given: Mapping[str, str] | None
) -> None:
    """Write a `Hybrid`, whose modes are `wave`, with the `given` attributes."""
    wave = _oriented(without_start_taper(wave), hybrid.mass_ratio)
    attributes = _attributes(hybrid, wave) | checked_attributes(given)
    with new_hdf5(path) as file:
        file.attrs.update({name: storable(value) for name, value in attributes.items()})
        file.create_group("auxiliary-info")
        file["NRtimes"] = wave.time
        for name, x, y in *_orbit(wave, hybrid.mass_ratio), *_modes(wave):
            # Every sample is a knot, so nothing is lost to compression.
            file.create_group(name).update(X=x, Y=y, deg=3, tol=0.0, errors=[0.0])
