"""What `horizon` prints, for one result or for several side by side."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._support.units import FloatArray
    from ..horizon import Horizons
    from ..noise import NoiseCurve

PRINTED_ROWS = 12
_COLUMN_WIDTH = 10
_CUBIC_GPC = 1e9  # in Mpc^3
# A rate gain below this gets an explanation. Nearer to 1 it passes for equality.
_NOTABLE_LOSS = 0.995


def _printed_rows(count: int) -> list[int]:
    step = max((count - 1) / (PRINTED_ROWS - 1), 1)
    return [round(row * step) for row in range(min(count, PRINTED_ROWS))]


def _columns(horizons: "Horizons") -> dict[str, "FloatArray"]:
    import numpy as np

    from ..horizon import SEARCHES

    columns = {"total_mass": horizons.total_mass}
    columns |= {name: horizons.distance[name] for name in SEARCHES}
    if horizons.redshift is not None and horizons.volume is not None:
        columns["imr_z"] = horizons.redshift["imr"]
        columns["imr_Gpc^3"] = horizons.volume["imr"] / _CUBIC_GPC
    gains = [horizons.rate_gain(name) for name in SEARCHES[:-1]]
    columns["rate_gain"] = np.fmin.reduce(gains)
    if horizons.start_frequency is not None:
        columns["start_Hz"] = horizons.start_frequency
    return columns


def _varying_names(results: list["Horizons"]) -> dict[str, list[str]]:
    """Each result's detector and approximant, where these are not all the same."""
    names = {
        "detector": [result.detector for result in results],
        "approximant": [result.approximant for result in results],
    }
    return {kind: values for kind, values in names.items() if len(set(values)) > 1}


def _print_table(results: list["Horizons"]) -> None:
    """One line for each mass and result, with the results of one mass together."""
    tables = [_columns(result) for result in results]
    names = _varying_names(results)
    widths = {kind: max(map(len, [kind, *names[kind]])) for kind in names}
    headings = [f"{name:>{_COLUMN_WIDTH}}" for name in tables[0]]
    print(*(kind.ljust(widths[kind]) for kind in names), *headings)
    count = len(results[0].total_mass)
    for row in _printed_rows(count):
        for index, table in enumerate(tables):
            labels = [names[kind][index].ljust(widths[kind]) for kind in names]
            cells = [f"{values[row]:{_COLUMN_WIDTH}.5g}" for values in table.values()]
            print(*labels, *cells)
    shown = f"{PRINTED_ROWS} of {count} masses; " if count > PRINTED_ROWS else ""
    print(f"({shown}rate_gain: event rate of imr over the best other search)")


def _winning_masses(survey: "Horizons", factor: float) -> str:
    from ..horizon import winning_mass_ranges

    first, last = survey.total_mass[[0, -1]]
    ranges = []
    for low, high in winning_mass_ranges(survey, factor=factor):
        or_less = " (or less)" if low == first else ""
        or_more = " (or more)" if high == last else ""
        ranges.append(f"{low:.4g}{or_less} to {high:.4g}{or_more}")
    where = f"for total masses of {' and '.join(ranges)}"
    if not ranges:
        where = f"at no total mass from {first:.4g} to {last:.4g}"
    return f"{where} solar masses ({survey.mass_frame} frame)"


def _print_verdicts(surveys: list["Horizons"], factor: float) -> None:
    print(
        f"The full waveform sees at least {factor:g} times as far as the best other "
        "search"
    )
    if len(surveys) == 1:
        print(f"{_winning_masses(surveys[0], factor)}.")
        return
    names = _varying_names(surveys).values()
    labels = [", ".join(one[row] for one in names) for row in range(len(surveys))]
    for label, survey in zip(labels, surveys, strict=True):
        print(f"  {label}: {_winning_masses(survey, factor)}")
    print("At any mass, the full waveform's farthest horizon is")
    for label, survey in zip(labels, surveys, strict=True):
        best = survey.distance["imr"].argmax()
        print(
            f"  {label}: {survey.distance['imr'][best]:.5g} Mpc, at a total mass of "
            f"{survey.total_mass[best]:.3g}"
        )


def _print_settings(noise: "NoiseCurve", results: list["Horizons"]) -> None:
    first = results[0]
    models = " or ".join(dict.fromkeys(result.approximant for result in results))
    settings = f"mass ratio {first.mass_ratio:g}; imr is {models}"
    if len(noise.detectors) > 1:
        for name, curve in noise.detectors.items():
            print(curve if name == curve.name else f"{name}:{curve}")
        print(f"Each detector alone; {settings}")
    else:
        print(f"{noise}; {settings}")
    print(f"The binary is {first.orientation}.")
    if any(result.has_higher_modes for result in results):
        print(
            "Only modes with m = 2 radiate that way. Any others can carry an inclined "
            "binary farther,\nand are left out of the volumes and rates too."
        )
    if first.max_signal_duration is not None:
        print(
            f"Signals last at most {first.max_signal_duration:g} s in the detector: "
            "imr, pn and eob start where\nPyCBC's length for the full waveform is "
            "that, or at the cutoff if that is higher.\nstart_Hz is where imr starts "
            "at its horizon."
        )
    universe = f" ({first.cosmology})" if first.cosmology else ""
    print(
        f"Horizon at SNR {first.snr:g}: {first.distance_kind} distance in "
        f"Mpc{universe}, by {first.mass_frame}-frame total mass in solar masses"
    )


def _print_inspiral_note(results: list["Horizons"]) -> None:
    gains = [result.rate_gain(name) for result in results for name in ("pn", "eob")]
    if any((gain < _NOTABLE_LOSS).any() for gain in gains):
        print(
            "Where pn or eob sees farther than imr, the rate gain is below 1 only "
            "because they use the\npaper's Newtonian inspiral amplitude, which is too "
            "high there."
        )


def _print_ringdown_notes(results: list["Horizons"]) -> None:
    from .._support.units import SOLAR_MASS_SECONDS
    from ..horizon import ringdown_frequency

    first = results[0]
    if first.mass_ratio != 1:
        print(
            f"The ring-down has spin {first.ringdown_spin:g} and radiates "
            f"{100 * first.ringdown_efficiency:g} % at any mass ratio; see "
            "--ringdown-spin and --ringdown-efficiency."
        )
    hertz_for_one_sun = ringdown_frequency(first.ringdown_spin) / SOLAR_MASS_SECONDS
    is_network = "detector" in _varying_names(results)
    limits = []
    for result in results:
        limit = hertz_for_one_sun / result.low_frequency_cutoff
        redshift = 0 if result.redshift is None else result.redshift["ringdown"]
        if (result.total_mass * (1 + redshift)).max() > limit:
            where = f" in {result.detector}" if is_network else ""
            limits.append(f"{limit:.4g}{where}")
    if limits:
        print(
            f"Above a detector-frame mass of {', '.join(dict.fromkeys(limits))} the "
            "ring-down's frequency is below the band;\nits horizon there comes from "
            "the Lorentzian's tail alone, or is 0."
        )


def print_summary(
    noise: "NoiseCurve",
    results: list["Horizons"],
    surveys: list["Horizons"],
    factor: float,
) -> None:
    """Print `results`. `surveys` are the same over each detector's whole range."""
    _print_settings(noise, results)
    _print_table(results)
    _print_inspiral_note(results)
    _print_verdicts(surveys, factor)
    _print_ringdown_notes(results)
