"""A two-parameter family: a form, and its coefficients as polynomials in eta."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.files import PathLike
from .._support.modes import DOMINANT, mode_index
from .._support.units import (
    SOLAR_MASS_SECONDS,
    ComplexArray,
    FloatArray,
    eta_from_mass_ratio,
)
from ..errors import InputError, positive
from ._calibration_file import Parameters, check_contents, write_contents
from ._coefficients import Coefficients, Polynomials
from ._kernel import request
from ._kernel.dispatch import Kernel

CUSTOM = "PhenomNonSpinCustom"


class Family:
    """A family of waveforms, labelled by the two masses.

    Get one from `get_family`, `read_calibration` or `calibration.calibrate`. Masses
    are in solar masses in the detector frame; swapping them changes only the sign of
    modes of odd m. The strain is h+ of a face-on binary in PyCBC's Fourier convention,
    ``amplitude * exp(+1j * phase)``, and it peaks near t = 0.

    Masses and distances may be arrays, which broadcast. A result has their shape and
    then that of the frequencies: one row a binary, and 2**30 samples at most.

    Parameters
    ----------
    form : {"paper", "plus"}
        The closed form.
    coefficients : mapping of str to sequence of float
        Each parameter's polynomial in eta, highest power first, as in a
        calibration file.
    mass_ratio_range : (float, float)
        The mass ratios, from 1 up, that the coefficients were fitted to.
    name : str
        The approximant's name, for messages and legends.
    provenance : mapping, optional
        How the coefficients were made.
    modes : mapping, optional
        For the plus form: each higher mode's coefficients, under a name like ``"33"``.

    Attributes
    ----------
    modes : tuple of (int, int)
        The (l, m) that it has, with m > 0. These are only names, where
        `hybrid.Hybrid.modes` and `nr.NRWaveform.modes` also hold samples. The
        coefficients that the argument `modes` takes are in `mode_coefficients`.
    """

    def __init__(
        self,
        form: str,
        coefficients: Mapping[str, Sequence[float]],
        mass_ratio_range: Sequence[float],
        *,
        name: str = CUSTOM,
        provenance: Mapping[str, Any] | None = None,
        modes: Mapping[str, Polynomials] | None = None,
    ) -> None:
        check_contents(form, coefficients, mass_ratio_range, modes)
        self.name = name
        self.form = form
        self.mass_ratio_range = (float(mass_ratio_range[0]), float(mass_ratio_range[1]))
        self.provenance = dict(provenance or {})
        self._kernel = Kernel(
            Coefficients(name, form, coefficients, modes or {}, self.mass_ratio_range)
        )
        self.modes = self._kernel.coefficients.modes

    def __repr__(self) -> str:
        return f"<Family {self.name}, form {self.form}>"

    @property
    def coefficients(self) -> dict[str, tuple[float, ...]]:
        """Each parameter's polynomial in eta, highest power first."""
        return dict(self._kernel.coefficients.polynomials)

    @property
    def mode_coefficients(self) -> dict[str, dict[str, tuple[float, ...]]]:
        """The same for each higher mode, as the argument `modes` takes them."""
        return copy.deepcopy(self._kernel.coefficients.higher)

    def write(self, path: PathLike) -> None:
        """Write a calibration file, which `PhenomNonSpinCustom` can use.

        Parameters
        ----------
        path : path-like
            The JSON file; it is replaced atomically.
        """
        write_contents(
            path,
            form=self.form,
            mass_ratio_range=self.mass_ratio_range,
            coefficients=self.coefficients,
            modes=self.mode_coefficients,
            provenance=self.provenance,
        )

    def parameters(self, mass1: float, mass2: float) -> Parameters:
        """Return the parameters of one binary's (2,2) mode.

        Parameters
        ----------
        mass1, mass2 : float
            In solar masses.

        Returns
        -------
        PaperParameters or PlusParameters
            For frequencies in Hz, and without the shift that puts the peak at t = 0.
        """
        mass1, mass2 = positive("mass1", mass1), positive("mass2", mass2)
        self._kernel.check_mass_ratios(mass1, mass2, ())
        form = form_at(self, eta_from_mass_ratio(mass1 / mass2))
        x_per_hertz = math.pi * SOLAR_MASS_SECONDS * (mass1 + mass2)
        return _in_plain_floats(form._rescaled(1 / x_per_hertz))

    def amplitude(
        self,
        frequencies: ArrayLike,
        mass1: ArrayLike,
        mass2: ArrayLike,
        distance: ArrayLike = 1.0,
        *,
        mode: Any = None,
    ) -> FloatArray:
        """Return the Fourier amplitude.

        The same name means other things elsewhere: samples in time in `nr.NRWaveform`,
        the name of a scale in `hybrid.Hybrid`, and a shape without the strain's scale
        in the result of `parameters`.

        Parameters
        ----------
        frequencies, mass1, mass2, distance, mode
            As for `strain`.

        Returns
        -------
        numpy.ndarray
            In strain/Hz; 0 at 0 Hz and from `end_frequency` on.
        """
        return np.abs(self.strain(frequencies, mass1, mass2, distance, mode=mode))

    def phase(
        self,
        frequencies: ArrayLike,
        mass1: ArrayLike,
        mass2: ArrayLike,
        *,
        mode: Any = None,
    ) -> FloatArray:
        """Return the unwrapped Fourier phase.

        Parameters
        ----------
        frequencies, mass1, mass2, mode
            As for `strain`, with frequencies above 0.

        Returns
        -------
        numpy.ndarray
            In radians. That of the (2,2) mode is 0 at ``f_merg``.
        """
        points = request.checked_frequencies(frequencies, allow_zero=False)
        asked = request.AMPLITUDE_AND_PHASE, self._one(mode), points
        phase = self._kernel.sample(*asked, mass1=mass1, mass2=mass2)[1]
        if mode is None and (3, 2) in self.modes:  # It is seen face-on too.
            strain = self.strain(points, mass1, mass2)
            phase += np.where(strain, np.angle(strain * np.exp(-1j * phase)), 0)
        return phase

    def time_of_frequency(
        self,
        frequencies: ArrayLike,
        mass1: ArrayLike,
        mass2: ArrayLike,
        *,
        mode: Any = DOMINANT,
    ) -> FloatArray:
        """Return one mode's stationary-phase time, ``-(dphase/df) / (2 pi)``.

        Parameters
        ----------
        frequencies, mass1, mass2, mode
            As for `strain`, with frequencies above 0.

        Returns
        -------
        numpy.ndarray
            In seconds from the peak.
        """
        points = request.checked_frequencies(frequencies, allow_zero=False)
        asked = request.TIME, self._one(mode), points
        return self._kernel.sample(*asked, mass1=mass1, mass2=mass2)[0]

    def strain(
        self,
        frequencies: ArrayLike,
        mass1: ArrayLike,
        mass2: ArrayLike,
        distance: ArrayLike = 1.0,
        *,
        mode: Any = None,
        out: ComplexArray | None = None,
        threads: int = 1,
    ) -> ComplexArray:
        """Return the complex Fourier strain.

        Parameters
        ----------
        frequencies : array_like
            In Hz, in any order.
        mass1, mass2 : float or array_like
            In solar masses.
        distance : float or array_like
            In Mpc.
        mode : (int, int), optional
            One of `modes`, on the scale on which (2, 2) is its own face-on h+.
        out : numpy.ndarray, optional
            A C-contiguous complex array to write into, which may be of any size.
        threads : int
            How many threads share the binaries, on the compiled kernel.

        Returns
        -------
        numpy.ndarray
            In strain/Hz; 0 at 0 Hz and from `end_frequency` on.

        Examples
        --------
        >>> from pycbc_phenomnonspin.model import get_family
        >>> family = get_family("PhenomNonSpinPlus")
        >>> h = family.strain([20.0, 100.0], 36, 29, distance=440)
        >>> print(f"{abs(h[1]):.2e}")
        1.04e-23
        >>> family.strain([20.0, 100.0], [30, 40, 50], 20).shape
        (3, 2)
        """
        selection = self._one(mode)
        if mode is None and (3, 2) in self.modes:
            selection = self._kernel.select([(2, 2), (3, 2)])  # Those seen face-on.
        binaries = {"mass1": mass1, "mass2": mass2, "distance": distance}
        outputs = None if out is None else [out]
        return self._kernel.sample(
            request.STRAIN, selection, frequencies, outputs, threads, **binaries
        )[0]

    def polarizations(
        self,
        frequencies: ArrayLike,
        mass1: ArrayLike,
        mass2: ArrayLike,
        distance: ArrayLike = 1.0,
        *,
        inclination: ArrayLike = 0.0,
        coa_phase: ArrayLike = 0.0,
        f_ref: ArrayLike = 0.0,
        long_asc_nodes: ArrayLike = 0.0,
        mode_array: Iterable[Sequence[int]] | None = None,
        out: Sequence[ComplexArray] | None = None,
        threads: int = 1,
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return h+ and hx, as PyCBC's `get_fd_waveform_sequence` does.

        Parameters
        ----------
        frequencies, mass1, mass2, distance, threads
            As for `strain`.
        inclination, coa_phase, long_asc_nodes : float or array_like
            In radians.
        f_ref : float or array_like
            In Hz, where `coa_phase` holds; 0 is the merger.
        mode_array : sequence of (int, int), optional
            The modes to sum; by default all.
        out : pair of numpy.ndarray, optional
            Each as for `strain`.

        Returns
        -------
        hplus, hcross : numpy.ndarray
            In strain/Hz.

        Examples
        --------
        Seen edge-on, a binary has no hx.

        >>> from math import pi
        >>> from pycbc_phenomnonspin.model import get_family
        >>> family = get_family("PhenomNonSpinHM")
        >>> hplus, hcross = family.polarizations([50.0], 60, 12, inclination=pi / 2)
        >>> bool(abs(hcross[0]) < 1e-12 * abs(hplus[0]))
        True
        """
        if out is not None and len(out) != 2:
            raise InputError(
                f"out holds {len(out)} arrays; pass one for h+, one for hx"
            )
        plus, cross = self._kernel.sample(
            request.POLARIZATIONS,
            self._kernel.select(mode_array),
            frequencies,
            out,
            threads,
            mass1=mass1,
            mass2=mass2,
            distance=distance,
            inclination=inclination,
            coa_phase=coa_phase,
            f_ref=f_ref,
            long_asc_nodes=long_asc_nodes,
        )
        return plus, cross

    def end_frequency(self, mass1: ArrayLike, mass2: ArrayLike) -> Any:
        """Return the frequency at which the last mode ends.

        Parameters
        ----------
        mass1, mass2 : float or array_like
            In solar masses.

        Returns
        -------
        float or numpy.ndarray
            In Hz.
        """
        return self._summarise(request.END_FREQUENCY, mass1=mass1, mass2=mass2)

    def duration(self, mass1: ArrayLike, mass2: ArrayLike, f_lower: ArrayLike) -> Any:
        """Return a length of time that holds the whole signal above `f_lower`.

        Parameters
        ----------
        mass1, mass2 : float or array_like
            In solar masses.
        f_lower : float or array_like
            In Hz.

        Returns
        -------
        float or numpy.ndarray
            In seconds. It is positive, and grows without bound as `f_lower` falls.
        """
        return self._summarise(
            request.DURATION, mass1=mass1, mass2=mass2, f_lower=f_lower
        )

    def _summarise(self, quantity: int, **parameters: ArrayLike) -> Any:
        binaries, shape = request.checked_binaries(1, parameters)
        return self._kernel.summarise(quantity, self._kernel.all_modes, binaries, shape)

    def _one(self, mode: Any) -> request.Selection:
        return (
            request.DOMINANT_ONLY
            if mode is None
            else self._kernel.select([mode_index(mode)])
        )


def _in_plain_floats(values: Any) -> Any:
    if not isinstance(values, tuple):
        return float(values)
    return getattr(values, "_make", tuple)(map(_in_plain_floats, values))


def kernel_of(family: Family) -> Kernel:
    """The family's kernel, for callers that check their own input."""
    return family._kernel


def amplitude_phase_and_end(
    family: Family, frequencies: FloatArray, mass1: FloatArray, mass2: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The (2,2) mode for an inner loop, from flat arrays that it does not check.

    Past the end, the amplitude keeps its last value and the phase its formula.
    """
    kernel = Kernel(family._kernel.coefficients, warned=True)
    job, shape = (request.DOMINANT_ONLY, request.Binaries(mass1, mass2)), mass1.shape
    both, band = np.empty((2, *shape, len(frequencies))), (0, len(frequencies))
    kernel.fill(request.AMPLITUDE_AND_PHASE, *job, frequencies, band, [*both], shape)
    return both[0], both[1], kernel.summarise(request.END_FREQUENCY, *job, shape)


def form_at(family: Family, eta: Any) -> Parameters:
    """The (2,2) mode's parameters, with pi M f as the frequency."""
    return family._kernel.coefficients.form_at(eta)


def without_warnings(family: Family, mass_ratios: ArrayLike = ()) -> Family:
    """Warn now if any of `mass_ratios` is out of range; return a copy that never warns.

    A public function calls this once, with the user's binaries. Its trial points and
    its workers then add no warnings of their own.
    """
    ratios = np.ravel(mass_ratios)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    ratios = np.maximum(ratios, 1 / ratios)
    for ratio in (ratios.max(), ratios.min()) if len(ratios) else ():
        family._kernel.warn_outside_range(float(ratio))
    quiet = copy.copy(family)
    quiet._kernel = Kernel(family._kernel.coefficients, warned=True)
    return quiet
