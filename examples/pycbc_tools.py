"""What the examples share: reading GWOSC files and running `pycbc_inspiral`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from pycbc.frame import write_frame
from pycbc.types import TimeSeries

SAMPLE_RATE = 2048
PAD = 2  # seconds lost at each end to the high-pass filter
TRIGGER_FIELDS = ("end_time", "snr", "chisq", "chisq_dof", "mass1", "mass2")


def run(program, options):
    """Run an executable of this environment with a dict of options."""
    beside_python = shutil.which(program, path=Path(sys.executable).parent)
    words = [beside_python or program]
    for option, value in options.items():
        values = value if isinstance(value, list | tuple) else [value]
        words += [f"--{option}", *map(str, values)]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{program} failed:\n{done.stderr[-3000:]}")
    return done.stdout


def read_gwosc(path, around=None, length=32):
    """The detector's name and its strain; `length` s of it, if `around` a GPS time."""
    try:
        with h5py.File(path) as file:
            detector = file["meta/Detector"][()].decode()
            data = file["strain/Strain"]
            start, step = int(data.attrs["Xstart"]), data.attrs["Xspacing"]
            end = start + round(len(data) * step)
            first, last = start, end
            if around is not None:
                if not start + 8 < around < end - 4:
                    sys.exit(f"{path} holds GPS {start} to {end}, not around {around}")
                first = max(start, min(int(around) - length // 2, end - length))
                last = min(first + length, end)
            samples = data[round((first - start) / step) : round((last - start) / step)]
    except (OSError, KeyError) as error:
        sys.exit(f"{path} is not a GWOSC HDF5 strain file ({error}); check the path")
    if not np.isfinite(samples).all():
        sys.exit(f"{path} has a gap in GPS {first} to {last}; use another stretch")
    return detector, TimeSeries(samples, delta_t=step, epoch=first)


def write_bank(path, masses, f_lower):
    """Write (mass1, mass2) pairs as a PyCBC bank."""
    mass1, mass2 = np.transpose(masses).astype(float)
    zeros = np.zeros(len(mass1))
    columns = {"mass1": mass1, "mass2": mass2, "spin1z": zeros, "spin2z": zeros}
    columns["f_lower"] = zeros + f_lower
    with h5py.File(path, "w") as file:
        file.update(columns)
        file.attrs["parameters"] = list(columns)


def run_inspiral(
    detector,
    strain,
    bank_file,
    approximant,
    f_lower,
    program="pycbc_inspiral",
    **more_options,
):
    """Filter a short stretch of `strain` with a bank; gives triggers, loudest first.

    `more_options` go to `pycbc_inspiral`, with underscores for hyphens.
    """
    start, end = int(strain.start_time) + PAD, int(strain.end_time) - PAD
    with tempfile.TemporaryDirectory() as folder:
        frame, output = Path(folder, "strain.gwf"), Path(folder, "triggers.hdf")
        write_frame(str(frame), f"{detector}:STRAIN", strain)
        options = {
            "frame-files": frame,
            "channel-name": f"{detector}:STRAIN",
            "gps-start-time": start,
            "gps-end-time": end,
            "pad-data": PAD,
            "sample-rate": SAMPLE_RATE,
            "strain-high-pass": 15,
            "segment-length": end - start,
            "segment-start-pad": 6,
            "segment-end-pad": 2,
            "psd-estimation": "median",
            "psd-segment-length": 4,
            "psd-segment-stride": 2,
            "psd-inverse-length": 4,
            "bank-file": bank_file,
            "approximant": approximant,
            "low-frequency-cutoff": f_lower,
            "snr-threshold": 5,
            "cluster-window": 1,
            "cluster-function": "symmetric",
            "chisq-bins": 8,
            "output": output,
        }
        options.update({k.replace("_", "-"): v for k, v in more_options.items()})
        run(program, {k: v for k, v in options.items() if v is not None})
        with h5py.File(output) as file:
            group = file[detector]
            if "snr" not in group:
                return np.recarray(0, [(name, float) for name in TRIGGER_FIELDS])
            columns = {name: group[name][:] for name in TRIGGER_FIELDS[:4]}
            hashes = group["template_hash"][:]
    from pycbc.waveform import TemplateBank

    bank = TemplateBank(str(bank_file), approximant=approximant).table
    row_of = {value: row for row, value in enumerate(bank.template_hash)}
    rows = [row_of[value] for value in hashes]
    columns |= {name: bank[name][rows] for name in ("mass1", "mass2")}
    triggers = np.rec.fromarrays(list(columns.values()), names=list(columns))
    return triggers[np.argsort(-triggers.snr)]
