"""The parameters of PyCBC's waveforms that stand for physics which ours lack."""

SPINS = tuple(f"spin{body}{axis}" for body in "12" for axis in "xyz")
# What our families do not have, and refuse unless it is 0.
ABSENT_PHYSICS = {
    "spin": SPINS,
    "eccentricity": ("eccentricity",),
    "tides": tuple(
        stem + body
        for stem in ("lambda", "dquad_mon", "lambda_octu", "quadfmode", "octufmode")
        for body in "12"
    ),
    "departures from general relativity": (
        *(f"dchi{order}" for order in (*range(8), "5l", "6l")),
        *(f"dalpha{order}" for order in range(1, 6)),
        *(f"dbeta{order}" for order in range(1, 4)),
    ),
}
