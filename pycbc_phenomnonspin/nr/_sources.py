"""The three sources of a run: files, arrays in memory, and a LAL model."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.files import PathLike, user_path
from .._support.modes import DOMINANT, ModeIndex, chosen_modes, mode_index, mode_name
from .._support.units import eta_from_mass_ratio, newtonian_duration, ordered_mass_ratio
from ..errors import InputError, positive
from ._files.assemble import load_radii, open_run
from ._lal import lal_dominant_mode, lal_modes
from ._modes import MERGER_STEP
from ._run import NRWaveform, RawRun, Samples, refuse_neutron_stars, requested_modes
from ._steps.clean import to_waveform
from ._steps.gather import check_samples
from ._steps.psi4 import looks_like_psi4


def _with_dominant(modes: Any) -> list[ModeIndex]:
    """The modes that a caller asks for, after (2,2), which every run needs."""
    return list(dict.fromkeys((DOMINANT, *chosen_modes(modes))))


def read_nr(
    paths: PathLike | Iterable[PathLike],
    *,
    mass_ratio: float | None = None,
    group: str | None = None,
    radius: float | None = None,
    modes: Any = "all",
) -> NRWaveform:
    r"""Read the modes of an NR run, in a format detected from the content.

    The formats are text columns, NINJA ``.bbh``, LVCNR, both SXS layouts, Einstein
    Toolkit Psi4 as text or HDF5, the Psi4 of AthenaK and Dendro-GR, and plain HDF5 with
    ``time`` and ``h22``, such as a hybrid's file. The text of BAM, GR-Athena++ and
    GRChombo counts as columns. Psi4 is integrated to strain and, given several radii,
    extrapolated to infinity. The result's `notes` say what was done, and what was left
    out.

    Parameters
    ----------
    paths : path-like or iterable of path-like
        A file, a run's folder, or the files of its modes, radii and restarts.
        Times and amplitudes must be in units of the total mass.
    mass_ratio : float, optional
        q or 1/q, for a file that states none. If the file does, its value is used, and
        this one must agree with it to 1 %.
    group : str, optional
        The group of an SXS file that has several: ``"Strain_N3"`` in
        ``ExtraWaveforms.h5``, say. In the older layout the default is
        ``"Extrapolated_N2"``.
    radius : float, optional
        In M: the one extraction radius to use, or that of a Psi4 file that does not
        name its own.
    modes : sequence, optional
        Such as ``[22, 33]``. By default all that the run holds of 22, 21, 33, 32, 44,
        43 and 55. A higher mode that is damaged is left out, with a note.

    Returns
    -------
    NRWaveform
        Spinning and eccentric runs are read too; `hybridize` refuses them.

    Raises
    ------
    InputError
        If the run has no merger, NaNs or other units, or the file is incomplete.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> from pycbc_phenomnonspin.nr import read_nr, stand_in
    >>> model = stand_in("IMRPhenomT", 2)
    >>> columns = np.transpose([model.time, model.h22.real, model.h22.imag])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.txt")
    ...     np.savetxt(path, columns, header="a stand-in, q = 2\ntime re_22 im_22")
    ...     run = read_nr(path)
    >>> run.mass_ratio, run.file_format, run.is_stand_in
    (2.0, 'text (Re, Im)', True)
    """
    names = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError("read_nr takes one or more paths; for arrays use from_arrays")
    radius = None if radius is None else positive("radius", radius)
    modes = "all" if modes is None else modes
    run, index = open_run(list(map(user_path, names)), _with_dominant(modes), group)
    runs = load_radii(run, index, radius)
    if not run.is_psi4 and any(map(looks_like_psi4, runs.values())):
        for one in runs.values():
            one.is_psi4, one.file_format = True, f"{run.file_format}, Psi4"
    if radius is not None and 0 in runs:
        if not runs[0].is_psi4:
            raise InputError(f"{run.name} holds strain, not Psi4; leave the radius out")
        runs = {radius: runs[0]}
    try:
        waveform = to_waveform(runs, mass_ratio)
        requested_modes(waveform, modes)
    except InputError:
        # Neutron stars merge unlike black holes, which fails some other check first.
        refuse_neutron_stars(run)
        raise
    return waveform


def checked_vector(name: str, values: Any, kind: type = float) -> np.ndarray:
    """A caller's array as a native copy, if it is 1-D and real, or else complex."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values; fill them or leave them out")
    try:
        vector = np.asarray(values)
    except ValueError:
        vector = np.empty((0, 0))
    if vector.ndim != 1 or vector.dtype.kind not in ("fiu" if kind is float else "c"):
        wanted = "real numbers" if kind is float else "complex numbers, Re + 1j * Im"
        raise InputError(
            f"{name} has shape {vector.shape} and type {vector.dtype}; "
            f"pass a 1-D array of {wanted}"
        )
    return vector.astype(kind)


def from_arrays(
    time: ArrayLike,
    h22: ArrayLike | None = None,
    *,
    amplitude: ArrayLike | None = None,
    phase: ArrayLike | None = None,
    psi4: ArrayLike | None = None,
    mass_ratio: float | None = None,
    name: str = "arrays",
    is_stand_in: bool = False,
    higher_modes: Mapping[Any, ArrayLike] | None = None,
) -> NRWaveform:
    """Make a run from arrays, checked and cleaned as a file would be.

    Parameters
    ----------
    time : array_like
        In units of the total mass M, from any origin.
    h22 : array_like, optional
        The complex mode r h22 / M, with either sign of the phase.
    amplitude, phase : array_like, optional
        In place of `h22`: its modulus, and its phase in radians.
    psi4 : array_like, optional
        In place of `h22`: the complex (2,2) mode of r M Psi4.
    mass_ratio : float, optional
        q or 1/q. Hybridizing needs it.
    name : str
        What outputs call the run.
    is_stand_in : bool
        Set it if the arrays come from a model, so that outputs say so.
    higher_modes : mapping, optional
        Complex modes at `time`, by ``(3, 3)`` or ``"33"``: r h_lm / M, or r M Psi4 if
        `psi4` is given.

    Returns
    -------
    NRWaveform
    """
    time = checked_vector("time", time)
    match [given is not None for given in (h22, psi4, amplitude, phase)]:
        case True, False, False, False:
            samples = Samples(time, checked_vector("h22", h22, complex))
        case False, True, False, False:
            samples = Samples(time, checked_vector("psi4", psi4, complex))
        case False, False, True, True:
            amplitude = checked_vector("amplitude", amplitude)
            samples = Samples(time, amplitude, checked_vector("phase", phase))
        case _:
            raise InputError("pass either h22, or amplitude and phase, or psi4")
    run = RawRun(str(name), "arrays", {DOMINANT: samples})
    run.is_stand_in, run.is_psi4 = bool(is_stand_in), psi4 is not None
    for key, values in dict(higher_modes or {}).items():
        if (mode := mode_index(key)) == DOMINANT:
            raise InputError("higher_modes holds the (2,2) mode; pass that as h22")
        what = f"the {mode_name(mode)} mode"
        run.samples[mode] = Samples(time, checked_vector(what, values, complex))
        check_samples(run.samples[mode], what)
    return to_waveform({0.0: run}, mass_ratio)


def stand_in(approximant: str, mass_ratio: float, *, modes: Any = "all") -> NRWaveform:
    """Take a merger from a LAL model, for use where no NR run is at hand.

    Parameters
    ----------
    approximant : str
        A LAL approximant with a merger and ring-down, such as ``"IMRPhenomT"``,
        ``"SEOBNRv4_opt"`` or ``"IMRPhenomXAS"``.
    mass_ratio : float
        q or 1/q.
    modes : sequence, optional
        Such as ``[22, 33]``. By default all that the model has: ``"IMRPhenomTHM"`` and
        ``"IMRPhenomXHM"``, for example, have five.

    Returns
    -------
    NRWaveform
        About 4000 M of inspiral, the merger and the ring-down. It is not NR, and
        every output made from it says so.

    Examples
    --------
    >>> from pycbc_phenomnonspin.nr import stand_in
    >>> run = stand_in("IMRPhenomTHM", 3, modes=[22, 33])
    >>> list(run.modes), run.is_stand_in
    ([(2, 2), (3, 3)], True)
    """
    mass_ratio = ordered_mass_ratio(mass_ratio)
    modes = "all" if modes is None else modes
    wanted, eta = _with_dominant(modes), eta_from_mass_ratio(mass_ratio)
    start = min((newtonian_duration(eta, 1.0) / 5000) ** (3 / 8), 0.008)
    asked = approximant, mass_ratio, start, MERGER_STEP
    wave = lal_modes(*asked) or lal_dominant_mode(*asked)
    wave = wave.moved(time=-wave.time[np.argmax(wave.amplitude)])
    wave = wave[wave.time < 250]
    if wave.time[-1] < 20:
        raise InputError(
            f"{approximant} has no merger and ring-down, so it cannot stand in for "
            "NR; try IMRPhenomT or SEOBNRv4_opt"
        )
    run = RawRun(approximant, "LAL model", is_stand_in=True, is_from_lal=True)
    run.spin = run.eccentricity = 0.0
    run.note(f"the merger is a stand-in from LAL's {approximant}, not NR")
    run.samples[DOMINANT] = Samples(wave.time, wave.amplitude, wave.phase)
    for mode in filter(wanted.__contains__, wave.higher):
        # LAL fills some modes that a model lacks with zeros; equal masses do so too.
        if (mass_ratio == 1 and mode[1] % 2) or abs(wave.envelopes[mode]).max() > 1e-8:
            run.samples[mode] = Samples(wave.time, wave.values(mode))
    waveform = to_waveform({0.0: run}, mass_ratio)
    requested_modes(waveform, modes)
    return waveform
