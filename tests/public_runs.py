"""The names of the public runs that several tests use, for the `data_file` fixture."""


def _names(pattern, mass_ratios):
    return [pattern.format(q) for q in mass_ratios.split()]


SPEC = _names(
    "nr/spec/q{}.txt",
    "1.000 1.202 2.000 2.316 3.000 3.272 4.000 4.499 5.522 6.000 7.187 7.761 8.729 "
    "9.167 9.990",
)
SURROGATE = _names("nr/modes/spec-surrogate/q{}.txt", "1.0 1.2 1.5 1.8 2.0")
EOB = _names("nr/modes/seobnrv5hm/q{}.txt", "1.25 1.5 2 3 4.5 6 8 10 13 16 20")
MAYA_Q15 = "nr/gatech/Strain_Lframe_l2_m2_r75_D7.5_q15.00_a0.0_CHgEEB_m800.asc"
HIGH_MASS_RATIO = _names("nr/modes/high-mass-ratio/q{}.txt", "25 32 45 64 100")
