"""Time the coarse-grid match beside the exact one, and give its error."""

import time

import numpy as np

from pycbc_phenomnonspin.bank._placement.geometry.family_match import FamilyMatch
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve
from pycbc_phenomnonspin.overlap import match

FAMILY = get_family("PhenomNonSpinPlus")
NOISE = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
# Total masses, and the spread of masses that gives matches of about 0.97.
CASES = {3: 4e-5, 12: 5e-4, 70: 0.02, 300: 0.03}
ROWS, EXACT_ROWS, OTHERS = 400, 3, 18


def main():
    generator = np.random.default_rng(0)
    for total, spread in CASES.items():
        offsets = generator.uniform(-spread, spread, (2, ROWS, 1 + OTHERS))
        masses = total * np.array([0.7, 0.3])[:, None, None] * (1 + offsets)
        coarse = FamilyMatch.suited_to(FAMILY, NOISE, *masses[:, 0], 96)
        start = time.process_time()
        fast = coarse(*masses)
        middle, exact = time.process_time(), []
        for row in masses.transpose(1, 2, 0)[:EXACT_ROWS]:
            first, *others = (lambda f, m=m: FAMILY.strain(f, *m) for m in row)
            exact.append([match(first, other, NOISE) for other in others])
        each = (middle - start) / fast.size
        ratio = (time.process_time() - middle) / np.size(exact) / each
        errors = np.abs(fast[:EXACT_ROWS] - exact)[np.array(exact) > 0.95]
        print(
            f"total mass {total:3}: {1e6 * each:.1f} us a match, {ratio:.0f}x faster; "
            f"error at most {errors.max():.0e} above 0.95"
        )


if __name__ == "__main__":
    main()
