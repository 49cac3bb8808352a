"""Measure a simulated signal's masses with `pycbc_inference`.

It needs a sampler: pip install 'dynesty<3'.
"""

import argparse
import contextlib
from pathlib import Path

import numpy as np
from pycbc.conversions import mchirp_from_mass1_mass2
from pycbc.inference.io import loadfile
from pycbc.inject import InjectionSet
from pycbc.io import FieldArray
from pycbc_tools import run

CONFIGURATION = Path(__file__).resolve().with_suffix(".ini")
SOURCE = {"mass1": 38.0, "mass2": 28.0, "tc": 1200000000.0, "distance": 1200.0}
SOURCE |= {"inclination": 0.4, "ra": 4.0, "dec": 0.8, "polarization": 0.0}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output-dir", type=Path, default=Path("demo-output"))
    folder = parser.parse_args().output_dir
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder):
        # Another model makes the signal, so that this is a test of ours.
        InjectionSet.write(
            "injection.hdf",
            FieldArray.from_kwargs(**{key: [value] for key, value in SOURCE.items()}),
            static_args={"approximant": "IMRPhenomXAS", "f_lower": 15.0},
        )
        options = {"config-files": CONFIGURATION, "output-file": "inference.hdf"}
        run("pycbc_inference", options | {"seed": 1, "force": []})
        with loadfile("inference.hdf", "r") as file:
            samples = file.read_samples(["mchirp", "q"])
    masses = SOURCE["mass1"], SOURCE["mass2"]
    truth = {"mchirp": mchirp_from_mass1_mass2(*masses), "q": masses[0] / masses[1]}
    for name, value in truth.items():
        low, high = np.percentile(samples[name], [5, 95])
        print(f"{name}: injected {value:.2f}, 90 % interval {low:.2f} to {high:.2f}")


if __name__ == "__main__":
    main()
