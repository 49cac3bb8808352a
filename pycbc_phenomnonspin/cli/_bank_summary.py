"""What `bank` prints."""

import argparse
from collections.abc import Iterator

from .._support.text import counted, listing
from ..bank import Bank, approximants_of, duration_costs
from ..noise import NoiseCurve
from ._region_options import limits_from_args


def _duration_lines(
    bank: Bank, noise: NoiseCurve, calibration_file: str | None
) -> Iterator[str]:
    """What the limits on duration cost."""
    costs = duration_costs(bank, noise, calibration_file=calibration_file)
    longest = bank.max_template_duration
    if longest and costs.f_lower:
        mode = " of the (2,2) mode" if "inclination" in bank.parameters else ""
        yield (
            f"the limit of {longest:g} s loses at most {costs.snr_lost:.1%} of the "
            f"SNR{mode}: at {costs.mass1:.4g} + {costs.mass2:.4g} solar masses, from "
            f"{costs.f_lower:.4g} Hz"
        )
    elif longest:
        yield f"the limit of {longest:g} s loses no SNR"
    latest_start = 0 if bank.f_lower is None else bank.f_lower.max()
    if longest and latest_start > noise.low_frequency_cutoff:
        yield "search it with pycbc_inspiral --enable-bank-start-frequency"
    if bank.min_template_duration:
        yield (
            f"binaries shorter than {bank.min_template_duration:g} s are left out: "
            f"{costs.share_left_out:.1%} of the region, uniform in the two masses"
        )


def _budget_lines(bank: Bank, args: argparse.Namespace) -> Iterator[str]:
    """What a bank for a population keeps, and what it gives up."""
    yield f"population: {bank.population}"
    if bank.volume_kept is not None:
        yield (
            f"volume kept: {bank.volume_kept:.1%} of what perfect templates would find "
            "at the same SNR threshold"
        )
    if bank.log_volume_kept is not None:
        yield (
            "volume kept for masses uniform in their logarithms: "
            f"{bank.log_volume_kept:.1%}"
        )
    if bank.min_template_duration or (args.signal_file and limits_from_args(args)):
        yield (
            "those shares leave aside sources that are too short or outside the "
            "region; `sensitivity` counts them too"
        )
    yield (
        f"least match found: {bank.least_match:.4f}, at {bank.least_match_mass1:.4g} + "
        f"{bank.least_match_mass2:.4g} solar masses"
    )
    if bank.minimal_match is None:
        yield "the bank is a bet on its population; --minimal-match sets a floor"


def summary(
    bank: Bank, given: int, args: argparse.Namespace, noise: NoiseCurve
) -> Iterator[str]:
    """The lines for a bank whose first `given` templates were kept."""
    title = f"{counted(len(bank), 'template')} of {listing(set(approximants_of(bank)))}"
    if bank.population is not None:
        title += " for a population"
    if bank.minimal_match is not None:
        title += f" at a minimal match of {bank.minimal_match:g}"
    yield title
    if given:
        added = f"{len(bank) - given} of {bank.placed_approximant} added"
        yield f"{given} kept from {args.input_file}, and {added}"
    yield f"region: {bank.region}"
    yield f"noise: {bank.noise}"
    if bank.duration is not None and bank.duration.all():  # 0 stands for unknown.
        yield f"longest template: at most {bank.duration.max():.3g} s"
    yield from _duration_lines(bank, noise, args.calibration_file)
    if bank.miss_fraction is not None:
        yield (
            f"fresh signals that fall short: {bank.miss_fraction:.2%} +- "
            f"{bank.miss_fraction_error:.2%}, with a limit of "
            f"{bank.max_miss_fraction:.2%} (isotropic, and uniform in the two masses)"
        )
    if bank.population is not None:
        yield from _budget_lines(bank, args)
    elif bank.least_match is not None:
        yield f"their least match: {bank.least_match:.4f}"
    if not args.output_file:
        yield "not saved: pass --output-file"
