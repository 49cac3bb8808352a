"""Strain from Psi4, by fixed-frequency integration.

Psi4 is the second time derivative of the strain, so their transforms obey
h(omega) = -Psi4(omega) / omega^2. Below the lowest frequency of the wave that would
only magnify noise, into a drift. Reisswig and Pollney (arXiv:1006.1632) therefore
divide by max(|omega|, omega_0)^2, for a cut-off omega_0 below that frequency. We round
the corner, which then rings less:

    h(omega) = -Psi4(omega) / (omega^8 + omega_0^8)^(1/4)

A mode's frequency is m / 2 times that of (2,2), and so is its cut-off. Before the
transform, Psi4 is tapered on after the junk radiation, and off after the ring-down.
"""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from ..._support.modes import DOMINANT
from ..._support.units import ComplexArray
from ...errors import InputError
from .._files.names import LEAST_RADIUS
from .._modes import MERGER_STEP, Modes, smooth_step
from .._ringdown import extended
from .._run import RawRun
from .gather import check_merger, gather

# In M: how long the junk takes to pass, and the taper that follows it. A longer taper
# leaves less inspiral. From 50 to 200 M it changes the residual of a real run's hybrid
# by under a tenth.
_JUNK, _TAPER = 70.0, 100.0
# The cut-off, as a share of the wave's initial frequency: lower lets the strain drift,
# and higher dims its first cycles. The worse residual of two real runs' hybrids is 0.04
# at 0.3, 0.01 at 0.6 and 0.02 at 0.9.
_CUTOFF = 0.6
# In M after the peak. By the first, noise has long taken over, and Psi4 is cut. If it
# ends before the second, a taper would spoil the merger, so it is continued instead.
_LONGEST_TAIL, _RUNG_DOWN = 150.0, 70.0
# Times r, Psi4 peaks at 0.07 or less. This is above that, and below r times that.
_LOUDEST_PSI4 = 0.15


def looks_like_psi4(run: RawRun) -> bool:
    """Two cycles before its peak, strain is at 0.6 of it and Psi4 at 0.05 to 0.15."""
    try:
        wave = gather(replace(run, samples={DOMINANT: run.samples[DOMINANT]}))
    except InputError:
        return False
    peak = int(np.argmax(wave.amplitude))
    earlier = wave.amplitude[:peak][wave.phase[:peak] > wave.phase[peak] + 4 * np.pi]
    return len(earlier) > 0 and bool(earlier[-1] < 0.22 * wave.amplitude[peak])


def to_units_of_mass(run: RawRun) -> None:
    """Rescale Psi4 from a code's units to t / M and M Psi4."""
    # A total mass this near 1 is meant to be 1.
    if abs((mass := run.code_mass) - 1) > 1e-3:
        run.note(f"divided the times by the punctures' total mass, {mass:.5g}")
        run.samples = {
            mode: samples._replace(
                time=samples.time / mass, values=samples.values * mass
            )
            for mode, samples in run.samples.items()
        }


def _initial_frequency(values: ComplexArray) -> float:
    """The angular frequency of an early stretch. Noise can turn Psi4's phase back."""
    power = np.abs(fft.fft(values.conj() * np.hanning(len(values)), 2**15))
    frequency = 2 * np.pi * fft.fftfreq(2**15, MERGER_STEP)
    return frequency[np.argmax(power * (frequency > 0) * (frequency < 0.2))]


def _integrated_twice(values: ComplexArray, cutoff: float) -> ComplexArray:
    size = fft.next_fast_len(2 * len(values))
    frequency = 2 * np.pi * fft.fftfreq(size, MERGER_STEP)
    return fft.ifft(-fft.fft(values, size) / (frequency**8 + cutoff**8) ** 0.25)


def strain_from_psi4(psi4: Modes, run: RawRun, radius: float) -> Modes:
    """The strain r h / M, from Psi4 or r Psi4 at `radius` (0 if that is unknown)."""
    # A simulation starts at t = 0, and its junk reaches the radius r at about t = r.
    start = psi4.time[0]
    if start >= 0:
        start = max(start, radius / run.code_mass + _JUNK)
    after_junk = psi4[psi4.time >= start]
    check_merger(after_junk if len(after_junk.time) > 9 else psi4, run.name, True)
    peak = after_junk.peak_time()
    if peak - start < 2 * _TAPER:
        raise InputError(
            f"{run.name} has only {peak - start:.0f} M between its junk radiation and "
            f"its peak, and integrating Psi4 needs {2 * _TAPER:.0f} M; use a longer run"
        )
    end = min(psi4.time[-1], peak + _LONGEST_TAIL)
    time = np.arange(start, end, MERGER_STEP)
    values = {}
    for mode, envelope in psi4.envelopes.items():
        # Noise makes the envelopes rough, so the complex values are interpolated.
        known = ~np.isnan(envelope)
        spline = CubicSpline(psi4.time[known], psi4.values(mode)[known])
        values[mode] = spline(time, extrapolate=False)

    window = smooth_step((time - start) / _TAPER)
    # Some programs save r Psi4 already.
    if LEAST_RADIUS <= radius < _LOUDEST_PSI4 / np.abs(values[DOMINANT]).max():
        run.note("multiplied Psi4 by the radius")
        window *= radius
    fade = 0.0 if end - peak < _RUNG_DOWN else min(40.0, (end - peak) / 3)
    if fade:
        window *= smooth_step((end - time) / fade)
    count = int(min(300, (peak - start) / 2) / MERGER_STEP)
    cutoff = _CUTOFF * _initial_frequency(values[DOMINANT][:count])
    for mode, samples in values.items():
        tapered = window * np.nan_to_num(samples)
        tapered = tapered if fade else extended(tapered, _LONGEST_TAIL)
        strain = _integrated_twice(tapered, cutoff * mode[1] / 2)[: len(time)]
        values[mode] = np.where(np.isnan(samples), np.nan, strain)
    run.note(f"integrated Psi4 twice, with a fixed M omega of {cutoff:.3g}")
    run.spans = {}  # They are about the peak of Psi4, which the strain does not share.
    run.relaxed_time = max(start + 1.5 * _TAPER, run.relaxed_time or -np.inf)
    return Modes.from_complex(time, values)[time <= end - fade]
