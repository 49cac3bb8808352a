r"""The one fast match: a sum over a few hundred unevenly spaced frequencies.

The match of waveforms a and b of norm 1 is (Ajith et al., arXiv:0710.2335, Sec. III C)

    max over t of |z(t)|,    z(t) = integral of conj(a) b exp(2 pi i f t) / S(f) df.

If they match well, their phases differ by a slowly varying function of f, however long
they last. With a = A exp(i phi) f^(-7/6), all that varies fast is then f^(-7/3) / S(f),
which the noise curve integrates exactly. So the band is cut into bins, and

    z(t) = sum over bins k of w_k A_a A_b exp(i (phi_b - phi_a + 2 pi f_k t)),

where w_k is the integral of f^(-7/3) / S over the bin, and f_k is the mean frequency
under that weight. This is the heterodyned likelihood of Cornish (arXiv:1007.4820) with
one term a bin. A match takes these steps, a module each:

1. `layout` places the bins where the waveforms have their power.
2. `sampler` evaluates waveforms there, and `grid` whitens them and forms the terms.
3. `alignment` gives the time near which |z| peaks, from the two phases.
4. `peaks` finds the peaks around that time; `all_pairs` does so for two whole sets.
5. `accuracy` estimates the sum's error, so that the caller can take more bins.

``benchmarks/matches.py`` measures the speed and the error beside the exact match.
"""
