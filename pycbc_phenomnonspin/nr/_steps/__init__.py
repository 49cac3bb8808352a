"""From the samples of a `RawRun` to an `NRWaveform`.

1. `gather` checks and orders the samples at one radius, and makes a `Modes` of them.
2. `psi4` integrates them to strain, if they are Psi4.
3. `radii` extrapolates the strain from several radii to infinity.
4. `clean` puts the peak at t = 0, marks the junk radiation and cuts the noisy tail.

Steps 2 and 3 take a `Modes` and return one. `clean.to_waveform` runs all four.
"""
