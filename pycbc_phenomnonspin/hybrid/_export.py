"""Export to the LVCNR format 1 of Schmidt, Harry and Pfeiffer, arXiv:1703.01076."""

import math

import h5py
import numpy as np

from .._files import PathLike, atomic_path
from .._units import SOLAR_MASS_SECONDS, FloatArray, component_masses
from .._version import __version__
from ..nr._mode import Mode
from ._ends import initial_chirp, without_start_taper
from ._file import storable
from ._hybrid import Hybrid


def _attributes(hybrid: Hybrid, mode: Mode) -> dict[str, object]:
    mass1, mass2 = component_masses(1.0, hybrid.mass_ratio)
    frequency = initial_chirp(mode)[0]
    # At leading order h22 is -|h22| exp(-2 i orbital phase).
    orbital_phase = (math.pi - mode.phase[0]) / 2
    origin = "a stand-in from a model, not NR" if hybrid.is_stand_in else "NR"
    return {
        "Format": 1,
        "type": "NRinjection",
        "name": storable(f"hybrid {hybrid.label}"),
        "alternative-names": "",
        "NR-group": "none (stand-in)" if hybrid.is_stand_in else "unknown",
        "NR-code": "none (stand-in)" if hybrid.is_stand_in else "unknown",
        "NR-techniques": "",
        "simulation-type": "non-spinning",
        "PN_approximant": hybrid.inspiral or "unknown",
        "description": storable(
            f"Hybrid by pycbc_phenomnonspin {__version__}. "
            f"The merger is {hybrid.source}: {origin}."
        ),
        "is_stand_in": int(hybrid.is_stand_in),
        "production-run": 0,
        "Lmax": 2,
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


def write_lvcnr(hybrid: Hybrid, path: PathLike) -> None:
    """Write the modes (2,2) and (2,-2); LAL wants the other three, as zeros."""
    mode = without_start_taper(Mode.from_complex(hybrid.time, hybrid.h22))
    few = np.linspace(mode.time[0], mode.time[-1], 8)
    with atomic_path(path) as temporary, h5py.File(temporary, "w") as file:
        file.attrs.update(_attributes(hybrid, mode))
        file.create_group("auxiliary-info")
        file["NRtimes"] = mode.time
        for m in (2, -2):
            _write_spline(file, f"amp_l2_m{m}", mode.time, mode.amplitude)
            _write_spline(file, f"phase_l2_m{m}", mode.time, mode.phase * np.sign(m))
        for m in (1, 0, -1):
            for part in "amp", "phase":
                _write_spline(file, f"{part}_l2_m{m}", few, np.zeros(len(few)))
