"""Inject a signal into simulated noise, and recover it with `pycbc_inspiral`."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from pycbc.filter import sigma
from pycbc.inject import InjectionSet
from pycbc.io import FieldArray
from pycbc.noise import noise_from_psd
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.types import TimeSeries
from pycbc_tools import SAMPLE_RATE, run_inspiral, write_bank

START, LENGTH, F_LOWER = 1_200_000_000, 36, 20
SOURCE = {
    "mass1": 36.0,
    "mass2": 30.0,
    "distance": 2200.0,
    "tc": START + 20.5,
    "ra": 4.0,
    "dec": 0.8,
    "polarization": 0.0,
    "inclination": 0.4,
}
BANK = [(m1, m2) for m1 in range(24, 50, 6) for m2 in range(18, m1 + 1, 6)]


def simulate(folder, approximant):
    """The signal in Hanford, the same with noise, and the noise's PSD."""
    injection_file = str(folder / "injection.hdf")
    InjectionSet.write(
        injection_file,
        FieldArray.from_kwargs(**{key: [value] for key, value in SOURCE.items()}),
        static_args={"approximant": approximant, "f_lower": 15.0},
    )
    samples = LENGTH * SAMPLE_RATE
    signal = TimeSeries(np.zeros(samples), delta_t=1 / SAMPLE_RATE, epoch=START)
    InjectionSet(injection_file).apply(signal, "H1")
    psd = aLIGOZeroDetHighPower(samples // 2 + 1, 1 / LENGTH, 10)
    noise = noise_from_psd(samples, 1 / SAMPLE_RATE, psd, seed=1)
    return signal, signal + noise.numpy(), psd


def plot(signal, strain, psd, triggers):
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    asd = np.sqrt(psd.numpy())
    in_band = (psd.sample_frequencies > F_LOWER) & (psd.sample_frequencies < 300)
    gain = np.divide(1, asd, out=np.zeros_like(asd), where=in_band & (asd > 0))
    times = strain.sample_times.numpy() - SOURCE["tc"]
    shown = (times > -0.25) & (times < 0.1)
    white = [np.fft.irfft(np.fft.rfft(h.numpy()) * gain) for h in (strain, signal)]
    for series, colour, label in zip(
        white, ("#999999", "#0072B2"), ("Data", "Injected signal"), strict=True
    ):
        left.plot(
            times[shown], series[shown] / white[0].std(), color=colour, label=label
        )
    left.set(xlabel="Time from the injection (s)", ylabel=r"Whitened strain ($\sigma$)")
    left.legend(loc="upper left", ncols=2)
    right.plot(triggers.mass1 + triggers.mass2, triggers.snr, "o", color="#0072B2")
    total = SOURCE["mass1"] + SOURCE["mass2"]
    right.axvline(total, linestyle="--", color="#D55E00", label="Injected")
    right.set(xlabel=r"Template's total mass (M$_\odot$)", ylabel="SNR of the trigger")
    right.legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--approximant", default="PhenomNonSpinPlus")
    parser.add_argument("--output-dir", type=Path, default=Path("demo-output"))
    args = parser.parse_args()
    args.output_dir.mkdir(parents=True, exist_ok=True)

    signal, strain, psd = simulate(args.output_dir, args.approximant)
    bank = args.output_dir / "bank.hdf"
    write_bank(bank, BANK, F_LOWER)
    print(f"Running pycbc_inspiral with {len(BANK)} {args.approximant} templates")
    triggers = run_inspiral("H1", strain, bank, args.approximant, F_LOWER)
    if len(triggers) == 0:
        raise SystemExit("pycbc_inspiral found nothing")

    best = triggers[0]
    print(
        f"Injected:  {SOURCE['mass1']:g} + {SOURCE['mass2']:g} solar masses, "
        f"optimal SNR {sigma(signal, psd, F_LOWER):.1f}, at GPS {SOURCE['tc']:.3f} "
        "(Earth's centre)\n"
        f"Recovered: {best.mass1:g} + {best.mass2:g} solar masses, "
        f"SNR {best.snr:.1f}, at GPS {best.end_time:.3f} (Hanford)"
    )
    picture = args.output_dir / "recovery.png"
    plot(signal, strain, psd, triggers).savefig(picture, dpi=120)
    print(f"Plot: {picture}")


if __name__ == "__main__":
    main()
