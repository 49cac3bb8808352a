"""Export to the LVCNR format of Schmidt, Harry and Pfeiffer, arXiv:1703.01076.

It is format 2, which holds the orbit against time. For format 1, LAL finds the start
time with SEOBNRv4_ROM, whose data file does not come with LAL.
"""

import datetime
import math
from collections.abc import Mapping

import h5py
import numpy as np

from .._support.files import PathLike
from .._support.hdf5 import new_hdf5
from .._support.modes import DOMINANT
from .._support.units import SOLAR_MASS_SECONDS, FloatArray, component_masses
from .._version import __version__
from ..errors import InputError
from ..nr._mode import Mode
from ._ends import without_start_taper
from ._file import Record, storable
from ._post_newtonian import ratio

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


def _orbit(mode: Mode, mass_ratio: float) -> tuple[FloatArray, dict[str, FloatArray]]:
    """Times up to the peak, and the Newtonian orbit that has the wave's phase."""
    time = mode.times_by_phase(mode.time[0], 0.0, 0.25)
    omega = -mode.phase_at(time, 1) / 2
    # LAL inverts the frequency, so it must rise even where the run is noisy.
    rising = np.r_[True, np.diff(np.maximum.accumulate(omega)) > 0]
    omega = np.interp(time, time[rising], omega[rising])
    time, omega = (values[: np.flatnonzero(rising)[-1] + 1] for values in (time, omega))
    separation = omega ** (-2 / 3) * np.exp(-0.5j * mode.phase_at(time))
    zero = np.zeros(len(time))
    mass1, mass2 = component_masses(1.0, mass_ratio)
    series = {"Omega": omega, "LNhatx": zero, "LNhaty": zero, "LNhatz": zero + 1}
    for body, mass, share in (1, mass1, mass2), (2, mass2, -mass1):
        series |= {
            f"mass{body}": zero + mass,
            f"position{body}x": share * separation.real,
            f"position{body}y": share * separation.imag,
            f"position{body}z": zero,
            **{f"spin{body}{axis}": zero for axis in "xyz"},
        }
    return time, series


def _attributes(hybrid: Record, mode: Mode) -> dict[str, object]:
    mass1, mass2 = component_masses(1.0, hybrid.mass_ratio)
    frequency = -float(mode.phase_at(mode.time[0], 1))
    # This origin gives `coa_phase` the meaning it has for LAL's IMRPhenomT.
    orbital_phase = -mode.phase[0] / 2
    origin = "a stand-in from a model, not NR" if hybrid.is_stand_in else "NR"
    return {
        **dict.fromkeys(USERS_ATTRIBUTES, ""),
        "Format": 2,
        "type": "NRinjection",
        "name": storable(f"hybrid {hybrid.label}"),
        "modification-date": datetime.datetime.now(datetime.UTC).date().isoformat(),
        "NR-group": "none (stand-in)" if hybrid.is_stand_in else "unknown",
        "NR-code": "none (stand-in)" if hybrid.is_stand_in else "unknown",
        "simulation-type": "non-spinning",
        "PN_approximant": hybrid.inspiral or "unknown",
        "description": storable(
            f"Hybrid by pycbc_phenomnonspin {__version__}. "
            f"The merger is {hybrid.source}: {origin}. "
            "Positions are Newtonian estimates from the phase of the wave."
        ),
        "is_stand_in": int(hybrid.is_stand_in),
        "production-run": 0,
        "Lmax": max(hybrid.modes)[0],
        "object1": "BH",
        "object2": "BH",
        "mass1": mass1,
        "mass2": mass2,
        "eta": hybrid.eta,
        "f_lower_at_1MSUN": frequency / (2 * math.pi * SOLAR_MASS_SECONDS),
        "Omega": frequency / 2,
        "eccentricity": 0.0,
        "mean_anomaly": 0.0,
        **{f"spin{body}{axis}": 0.0 for body in (1, 2) for axis in "xyz"},
        "LNhatx": 0.0,
        "LNhaty": 0.0,
        "LNhatz": 1.0,
        "nhatx": math.cos(orbital_phase),
        "nhaty": math.sin(orbital_phase),
        "nhatz": 0.0,
    }


def _write_spline(file: h5py.File, name: str, x: FloatArray, y: FloatArray) -> None:
    group = file.create_group(name)
    group["X"], group["Y"], group["deg"] = x, y, 3
    # Every sample is a knot, so nothing is lost to compression.
    group["tol"], group["errors"] = 0.0, np.zeros(1)


def _oriented(hybrid: Record) -> Mode:
    """The (2,2) mode, on the branch where its phase is -2 times the heavier body's."""
    mode = without_start_taper(hybrid._mode)
    time = np.linspace(mode.time[0], mode.time[0] / 2, 100)
    agreement = sum(
        np.vdot(ratio(index, hybrid.mass_ratio, np.full(100, 0.1)), higher.ratio(time))
        for index, higher in hybrid._higher.items()
        if index[1] % 2 and hybrid.mass_ratio > 1
    )
    return mode.moved(phase=2 * math.pi * (agreement.real < 0))


def _write_modes(file: h5py.File, hybrid: Record, mode: Mode) -> None:
    """Every mode up to the highest l, which LAL wants; 0 if the hybrid lacks it."""
    polar = {DOMINANT: (mode.amplitude, mode.phase)}
    for index, higher in hybrid._higher.items():
        envelope = higher.envelope(mode.time)
        phase = higher.carrier.phase_at(mode.time) + np.unwrap(np.angle(envelope))
        polar[index] = np.abs(envelope), phase
    few = np.linspace(mode.time[0], mode.time[-1], 8)
    for ell in range(2, max(hybrid.modes)[0] + 1):
        for m in range(-ell, ell + 1):
            time = mode.time if (ell, abs(m)) in polar else few
            amplitude, phase = polar.get((ell, abs(m)), (0 * few, 0 * few))
            if m < 0:
                phase = math.pi * (ell % 2) - phase
            _write_spline(file, f"amp_l{ell}_m{m}", time, amplitude)
            _write_spline(file, f"phase_l{ell}_m{m}", time, phase)


def checked_attributes(given: Mapping[str, str] | None) -> dict[str, str]:
    """The attributes that a user gives, refusing any that is not theirs to give."""
    for name in given or {}:
        if name not in USERS_ATTRIBUTES:
            raise InputError(
                f"cannot set the LVCNR attribute {name!r}; choose among "
                + ", ".join(USERS_ATTRIBUTES)
            )
    return {name: storable(str(value)) for name, value in (given or {}).items()}


def write_lvcnr(
    hybrid: Record, path: PathLike, attributes: Mapping[str, str] | None
) -> None:
    """Write the modes, their mirror images (l, -m), and the orbit."""
    given = checked_attributes(attributes)
    mode = _oriented(hybrid)
    with new_hdf5(path) as file:
        file.attrs.update(_attributes(hybrid, mode) | given)
        file.create_group("auxiliary-info")
        file["NRtimes"] = mode.time
        time, series = _orbit(mode, hybrid.mass_ratio)
        for name, values in series.items():
            count = len(time) if np.ptp(values) else 8
            rows = np.linspace(0, len(time) - 1, count, dtype=int)
            _write_spline(file, f"{name}-vs-time", time[rows], values[rows])
        _write_modes(file, hybrid, mode)
