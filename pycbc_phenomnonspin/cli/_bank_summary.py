"""What `bank` prints."""

import argparse
from collections.abc import Iterator

import numpy as np

from .._support.text import listing
from ..bank import (
    IN_BAND,
    Bank,
    Durations,
    approximants_of,
    draw_signals,
    new_approximant,
    outline_masses,
)
from ..model import CUSTOM, get_family, without_warnings
from ..noise import NoiseCurve

# The share of the region that is left out is then good to 0.4 %.
_PROBES = 20_000


def _duration_lines(
    bank: Bank, given: int, durations: Durations, noise: NoiseCurve
) -> Iterator[str]:
    """What the limits on duration cost."""
    assert bank.region is not None
    if durations.longest:
        # The loss peaks on the outline, or else beside binaries that are left out.
        new = np.c_[bank.mass1, bank.mass2][given:]
        mass1, mass2 = np.c_[outline_masses(bank.region), new[:: len(new) // 500 + 1].T]
        ends = durations.family.end_frequency(mass1, mass2)
        kept = durations.is_long_enough(mass1, mass2) & (
            ends > IN_BAND * durations.cutoff
        )
        mass1, mass2 = (mass1[kept], mass2[kept]) if kept.any() else (mass1, mass2)
        worst = (lost := durations.snr_lost(noise, mass1, mass2)).argmax()
        start = durations.start(mass1[worst], mass2[worst])
        if start > durations.cutoff:
            mode = " of the (2,2) mode" * (len(durations.family.modes) > 1)
            yield (
                f"the limit of {durations.longest:g} s loses at most {lost[worst]:.1%} "
                f"of the SNR{mode}: at {mass1[worst]:.4g} + {mass2[worst]:.4g} solar "
                f"masses, from {start:.4g} Hz"
            )
        else:
            yield f"the limit of {durations.longest:g} s loses no SNR"
        if bank.f_lower is not None and bank.f_lower.max() > durations.cutoff:
            yield "search it with pycbc_inspiral --enable-bank-start-frequency"
    if durations.shortest:
        drawn = draw_signals(bank.region, _PROBES, "").parameters
        kept = durations.is_long_enough(drawn["mass1"], drawn["mass2"])
        yield (
            f"binaries shorter than {durations.shortest:g} s are left out: "
            f"{1 - kept.mean():.1%} of the region, uniform in the two masses"
        )


def summary(
    bank: Bank, given: int, args: argparse.Namespace, noise: NoiseCurve
) -> Iterator[str]:
    """The lines for a bank whose first `given` templates were kept."""
    names = [bank.approximant] if bank.approximant else set(approximants_of(bank))
    yield (
        f"{len(bank)} template{'s' * (len(bank) > 1)} of {listing(names)} at a minimal "
        f"match of {bank.minimal_match:g}"
    )
    ours = new_approximant(args.approximant)
    if given:
        added = f"{len(bank) - given} of {ours} added"
        yield f"{given} kept from {args.input_file}, and {added}"
    yield f"region: {bank.region}"
    yield f"noise: {bank.noise}"
    if bank.duration is not None and bank.duration.all():  # 0 stands for unknown.
        yield f"longest template: at most {np.max(bank.duration):.3g} s"
    file = args.calibration_file if ours == CUSTOM else None
    family = without_warnings(get_family(ours, file))
    limits = bank.max_template_duration, bank.min_template_duration
    yield from _duration_lines(
        bank, given, Durations(family, noise.low_frequency_cutoff, *limits), noise
    )
    if bank.miss_fraction is not None:
        yield (
            f"fresh signals that fall short: {bank.miss_fraction:.2%} +- "
            f"{bank.miss_fraction_error:.2%}, with a limit of "
            f"{bank.max_miss_fraction:.2%} (isotropic, and uniform in the two masses)"
        )
        yield f"their least match: {bank.least_match:.4f}"
    if not args.output_file:
        yield "not saved: pass --output-file"
