"""Compare whole `pycbc_inspiral` runs: banks placed for a population, and a full one.

The full bank has a minimal match of 0.97, `IMRPhenomD` templates, 2048 Hz and PyCBC's
weights by chirp mass. Each run is timed on Gaussian noise. Its volume is predicted by
`sensitivity`, and measured again with the same injections in every run.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from _processes import NOISE
from _searches import (
    CUTOFF,
    ESTIMATED_PSD,
    MASS_POWER,
    POPULATION,
    SIGNAL_MODEL,
    START,
    add_folder_option,
    draw_binaries,
    gaussian_noise,
    inspiral,
    loudest_near,
    with_injections,
    work_folder,
    write_strain,
)
from matplotlib.ticker import LogLocator
from pycbc.events.ranking import newsnr

from pycbc_phenomnonspin.plots import COLOURS, new_figure, save_figure
from pycbc_phenomnonspin.sensitivity import estimate_sensitivity

DURATION = 2048  # s
LEAST_MASS, MOST_MASS = 5, 100
REGION = f"--min-mass {LEAST_MASS} --max-mass {MOST_MASS}"
BANK = f"pycbc_phenomnonspin bank {NOISE} --low-frequency-cutoff {CUTOFF} {REGION}"
INJECTION_SPACING = 3  # s
INJECTION_SNR = 8.0  # near the threshold, where a search gains or loses its volume
# For the full bank, segments of 128 s are quicker than those of 256 s, and FFTW's
# measured plans take as long to make as they save.
FILTER = """
    --segment-length 128 --segment-start-pad 22 --segment-end-pad 4
    --snr-threshold 5 --chisq-bins 16 --cluster-window 1 --cluster-function symmetric
"""


class Search(NamedTuple):
    bank: str
    approximant: str
    sample_rate: int
    weights: str

    @property
    def name(self):
        return f"{self.bank}-{self.sample_rate}"


FULL = Search("full", "IMRPhenomD", 2048, "chirp-mass")


def write_data(folder):
    """Write the noise, with and without injections; gives the injections' times."""
    rng = np.random.default_rng(1)
    times = START + np.arange(64, DURATION - 8, INJECTION_SPACING, dtype=float)
    times += rng.uniform(-0.2, 0.2, len(times))
    if not (folder / "injections.hdf").exists():
        noise = gaussian_noise(DURATION, seed=1)
        write_strain(folder / "noise.hdf", "H1", noise)
        binaries = draw_binaries(LEAST_MASS, MOST_MASS, len(times), rng)
        snrs = INJECTION_SNR * np.exp(2j * np.pi * rng.random(len(times)))
        strain = with_injections(noise, binaries, times, snrs, longest=64)
        write_strain(folder / "injections.hdf", "H1", strain)
    return times


def filter_data(folder, search, data):
    """Run `pycbc_inspiral`; gives its CPU time."""
    # So many injections would bias an estimate of the PSD.
    psd = NOISE if data == "injections" else ESTIMATED_PSD
    return folder.run(
        f"{inspiral(f'{data}.hdf', 'H1', DURATION)} {FILTER} {psd} "
        f"--bank-file {search.bank}.hdf --approximant {search.approximant} "
        f"--sample-rate {search.sample_rate} --output {search.name}-{data}.hdf"
    )


def start_up_seconds(folder):
    """The CPU time that no choice of bank saves: that of a run with one template."""
    folder.run(
        "pycbc_phenomnonspin bank --min-mass 30 --max-mass 30 --output-file one.hdf"
    )
    search = Search("one", "PhenomNonSpinPlus", 1024, "none")
    return filter_data(folder, search, "noise")


def reaches(folder, search, times, threshold, weights, reweighted=False):
    """For each injection, the volume in which it is found, in units of its own.

    An injection with a trigger at twice the SNR that its template needs would be found
    twice as far away.
    """
    with h5py.File(folder / f"{search.bank}.hdf") as bank:
        row_of = {value: row for row, value in enumerate(bank["template_hash"][:])}
    with h5py.File(folder / f"{search.name}-injections.hdf") as file:
        triggers = file["H1"]
        rows = [row_of[value] for value in triggers["template_hash"][:]]
        snrs = triggers["snr"][:]
        if reweighted:
            degrees_of_freedom = 2 * triggers["chisq_dof"][:] - 2
            snrs = newsnr(snrs, triggers["chisq"][:] / degrees_of_freedom)
        needed = np.sqrt(threshold**2 - 2 * np.log(weights[rows]))
        return loudest_near(times, triggers["end_time"][:], snrs / needed) ** 3


def paired_ratio(values, others):
    """The ratio of the means of two rows for the same injections, and its error."""
    ratio = values.mean() / others.mean()
    scatter = np.std(values - ratio * others) / others.mean()
    return ratio, scatter / np.sqrt(len(values))


class Row(NamedTuple):
    """One search's figures. A volume is a ratio to the full one, with its error."""

    templates: int
    sample_rate: int
    seconds: float
    predicted: tuple
    injected: tuple
    reweighted: tuple
    found: int


def measure(folder, searches, times):
    """A `Row` for each search, of which the first is the full one."""
    paths = list(dict.fromkeys(str(folder / f"{one.bank}.hdf") for one in searches))
    result = estimate_sensitivity(
        paths,
        mass_distribution="power-law",
        mass_power=MASS_POWER,
        signal_approximant=SIGNAL_MODEL,
        sample_rate=sorted({search.sample_rate for search in searches}),
        template_weights=["chirp-mass", "population"],
    )
    choices = {
        (Path(choice.bank).stem, choice.sample_rate, choice.weights): choice
        for choice in result.choices
    }
    rows = []
    for search in searches:
        choice = choices[search.bank, search.sample_rate, search.weights]
        ranking = choice.threshold, result.template_weights[choice.bank, choice.weights]
        seconds = filter_data(folder, search, "noise")
        filter_data(folder, search, "injections")
        plain = reaches(folder, search, times, *ranking)
        reweighted = reaches(folder, search, times, *ranking, reweighted=True)
        if search == FULL:
            full_choice, full_plain, full_reweighted = choice, plain, reweighted
        row = Row(
            templates=choice.templates,
            sample_rate=search.sample_rate,
            seconds=seconds,
            predicted=result.ratio(choice, full_choice),
            injected=paired_ratio(plain, full_plain),
            reweighted=paired_ratio(reweighted, full_reweighted),
            found=np.sum(plain > 1),
        )
        rows.append(row)
    return rows


def plot(rows, path):
    figure, ((axes,),) = new_figure(panel=(6.4, 4.0))
    full, *others = rows
    label = f"{full.templates:,} templates, {full.sample_rate} Hz, chirp-mass weights"
    axes.plot(full.seconds, 1, "ks", label=label)
    axes.axhline(1, color="black", lw=0.6)
    rates = sorted({row.sample_rate for row in others}, reverse=True)
    for rate, colour in zip(rates, COLOURS, strict=False):
        shown = sorted(row for row in others if row.sample_rate == rate)
        seconds = [row.seconds for row in shown]
        predicted = [row.predicted[0] for row in shown]
        label = f"{rate} Hz, population weights"
        axes.plot(seconds, predicted, ".-", color=colour, label=label)
        volumes, errors = np.transpose([row.injected for row in shown])
        axes.errorbar(seconds, volumes, errors, fmt="o", color=colour, mfc="none")
        for row in shown:
            point = row.seconds, row.predicted[0]
            side = 8 if rate == rates[0] else -28
            offset = {"xytext": (side, -2), "textcoords": "offset points"}
            axes.annotate(row.templates, point, color=colour, **offset)
    axes.plot([], [], "o", color="grey", mfc="none", label="From injections")
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlim(left=0.6 * min(row.seconds for row in rows))
    axes.set_xlabel(f"CPU time of pycbc_inspiral on {DURATION:,} s of noise (s)")
    axes.set_ylabel("Volume over the full search's")
    axes.legend(loc="lower right")
    save_figure(figure, path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--searches",
        nargs="+",
        default=["250:1024", "125:1024", "60:1024", "250:512", "125:512", "60:512"],
        metavar="TEMPLATES:HZ",
    )
    parser.add_argument("--plot-file", help="volume against CPU time")
    add_folder_option(parser)
    args = parser.parse_args()
    with work_folder(args.folder) as folder:
        times = write_data(folder)
        folder.run(f"{BANK} --output-file {FULL.bank}.hdf")
        searches = [FULL]
        for word in args.searches:
            size, rate = map(int, word.split(":"))
            output = f"--output-file best{size}.hdf"
            folder.run(f"{BANK} --num-templates {size} {POPULATION} {output}")
            searches.append(
                Search(f"best{size}", "PhenomNonSpinPlus", rate, "population")
            )
        rows = measure(folder, searches, times)
        start_up = start_up_seconds(folder)
    print(f"With one template, at 1024 Hz, pycbc_inspiral takes {start_up:.1f} s.")
    print(f"Volumes are over the first row's. {len(times)} signals were injected.")
    print(
        "templates    Hz  CPU (s)  gain       predicted      injections  found"
        "  with chi-squared"
    )
    for row in rows:
        predicted, injected, reweighted = (
            "{:.3f} +- {:.3f}".format(*ratio)
            for ratio in (row.predicted, row.injected, row.reweighted)
        )
        print(
            f"{row.templates:9} {row.sample_rate:5} {row.seconds:8.1f} "
            f"{rows[0].seconds / row.seconds:5.1f}  {predicted}  {injected} "
            f"{row.found:6}  {reweighted}"
        )
    if args.plot_file:
        plot(rows, args.plot_file)


if __name__ == "__main__":
    main()
