"""The files that hold a spectrum: text, and PyCBC's .npy, HDF5 and LIGOLW XML."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._support.files import PathLike, check_readable
from .._support.ligolw import load_ligolw
from .._support.progress import track
from .._support.tables import Table, parse_table
from .._support.text import listing, read_text
from ..errors import InputError, finite, positive, warn
from ._columns import COLUMN_OPTION, table_samples
from ._detectors import is_ground_prefix
from ._samples import ASD_RANGE, Samples, quiet_level

# About two million rows of text, or twelve million samples of binary data.
MAX_BYTES = 100_000_000
_DETECTOR_OPTION = "--psd-file-xml-ifo-string (detector= in Python)"
# pycbc.DYN_RANGE_FAC, by which PyCBC scales strain to fit it in single precision.
_DYNAMIC_RANGE_FACTOR = 2.0**69
# A PSD between these levels, in 1/Hz, is taken to include that factor squared. Without
# it the ASD is 2e-26 to 5e-22, as for a ground-based detector. A higher level could be
# white noise of unit variance, and is left alone.
_SCALED_LEVELS = (1e-10, 1e-1)
# pycbc_calculate_psd numbers the PSDs of successive times, and pycbc_inference its one.
_NUMBERED = re.compile(r"(^|/)psds/\d+$")


class Choice(NamedTuple):
    """Which of a file's spectra to read."""

    column: int | None = None
    """In a table, counted from 1."""
    detector: str | None = None
    """In XML or HDF5, which must hold it."""
    prefix: str | None = None
    """The detector that the curve is for. It chooses only if a file holds several."""


def _only_label(path: Path, label: str, prefix: str) -> str:
    """A file's one spectrum, with a warning if it is another detector's."""
    owners = [part for part in label.split("/") if is_ground_prefix(part)]
    if owners and prefix not in owners:
        warn(f"{path} holds only the spectrum of {owners[0]}; it is used for {prefix}")
    return label


def _chosen(path: Path, labels: Collection[str], choice: Choice) -> str:
    """The one label that is the chosen detector, or has it as a part of its path."""
    detector = choice.detector
    if detector is None and choice.prefix is not None:
        if len(labels) == 1:
            return _only_label(path, next(iter(labels)), choice.prefix)
        detector = choice.prefix
    part = f"/{str(detector).strip('/')}/".lower()
    found = [label for label in labels if label == detector] or [
        label for label in labels if detector is None or part in f"/{label}/".lower()
    ]
    if len(found) != 1:
        problem = "" if detector is None or found else f", and none of {detector}"
        remedy = "choose one with" if len(labels) > 1 else "leave out"
        for_network = "" if detector else ", or name the file as H1:FILE for each one"
        raise InputError(
            f"{path} holds the spectra {', '.join(sorted(labels)[:12])}{problem}; "
            f"{remedy} {_DETECTOR_OPTION}{for_network}"
        )
    return found[0]


def _read_xml(path: Path, choice: Choice) -> Samples:
    def params(element: Any) -> dict[str, Any]:
        return {one.Name: one.pcdata for one in element.getElementsByTagName("Param")}

    def named(parents: list[Any], pattern: str) -> list[Any]:
        return [
            element
            for parent in parents
            for element in parent.getElementsByTagName("LIGO_LW")
            if element.hasAttribute("Name") and re.fullmatch(pattern, element.Name)
        ]

    # Older files have no element named psd. A detector that was off has no samples.
    document = [load_ligolw(path)]
    spectra: dict[str, Any] = {}
    for series in named(named(document, "psd") or document, "REAL[48]FrequencySeries"):
        for array in series.getElementsByTagName("Array"):
            if np.ndim(array.array) == 2 and array.array.size:
                label = params(series).get("instrument") or "an unnamed detector"
                if label in spectra:
                    raise InputError(f"{path} has two spectra of {label}; keep one")
                spectra[label] = array, params(series).get("f0")
    if not spectra:
        raise InputError(
            f"{path} is LIGOLW XML with no real frequency series; pass a file of PSDs"
        )
    label = _chosen(path, spectra, choice)
    array, start = spectra[label]
    # The array's column of frequencies starts at 0 whatever f0 is. Ignore it, as LAL
    # does.
    axis, values = array.getElementsByTagName("Dim")[0], array.array[-1].astype(float)
    step = positive(f"{path}: Scale", axis.hasAttribute("Scale") and axis.Scale)
    frequencies = finite(f"{path}: f0", start) + step * np.arange(len(values))
    return Samples(frequencies, values, choice=label if len(spectra) > 1 else "")


def _harmonic_mean(path: Path, file: Any, names: list[str]) -> Samples:
    grids = {
        (len(file[name]), positive(f"{path}: delta_f", file[name].attrs["delta_f"]))
        for name in names
    }
    if len(grids) > 1:
        raise InputError(
            f"the PSDs in {path} differ in length or delta_f; save the one you want "
            "with FrequencySeries.save"
        )
    length, step = grids.pop()
    if 8 * length > MAX_BYTES:
        raise InputError(
            f"a PSD in {path} has {length:,} samples, over the limit of "
            f"{MAX_BYTES // 8:,}; save it with a larger delta_f"
        )
    if len(names) == 1:
        values = np.asarray(file[names[0]], float)
    else:
        with np.errstate(divide="ignore"):
            psds = (np.asarray(file[n], float) for n in track(names, "PSDs", True))
            values = np.divide(len(names), sum(1 / psd for psd in psds))
    return Samples(step * np.arange(length), values)


def _read_hdf(path: Path, choice: Choice) -> Samples:
    import h5py

    from .._support.hdf5 import open_hdf5

    spectra: dict[str, list[str]] = {}

    def collect(name: str, item: Any) -> None:
        is_real = isinstance(item, h5py.Dataset) and item.dtype.kind == "f"
        if is_real and item.ndim == 1 and "delta_f" in item.attrs:
            spectra.setdefault(_NUMBERED.sub("", name) or "psds", []).append(name)

    with open_hdf5(path) as file:
        file.visititems(collect)
        if not spectra:
            raise InputError(
                f"{path} holds {listing(file)}, and no real frequency series with a "
                "delta_f; pass a PSD from FrequencySeries.save or pycbc_calculate_psd"
            )
        label = _chosen(path, spectra, choice)
        samples = _harmonic_mean(path, file, spectra[label])
        factor = file.attrs.get("dynamic_range_factor", 1)
        cutoff = file.attrs.get("low_frequency_cutoff", 0)
    description = [label] if len(spectra) > 1 else []
    if len(spectra[label]) > 1:
        description.append(f"mean of {len(spectra[label])} PSDs")
    return samples._replace(
        values=samples.values / positive(f"{path}: dynamic_range_factor", factor) ** 2,
        choice=": ".join(description),
        low_frequency_cutoff=finite(f"{path}: its cutoff", cutoff),
    )


def _read_npy(path: Path) -> Table:
    check_readable(path, MAX_BYTES)
    try:
        # Mapped, so that a damaged header cannot ask for more than the file holds.
        rows = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OSError) as error:
        raise InputError(
            f"{path} is no whole NumPy array of numbers ({error}); save it again with "
            "FrequencySeries.save"
        ) from None
    if rows.dtype.kind not in "fiu" or rows.ndim != 2 or not rows.size:
        raise InputError(
            f"{path} holds {rows.dtype.name} of shape {rows.shape}; pass two real "
            "columns, frequency in Hz and the spectrum, as FrequencySeries.save writes"
        )
    return Table(np.array(rows, float), (), (), np.arange(len(rows)))


def _unscaled(path: Path, samples: Samples) -> Samples:
    """Take out PyCBC's factor where it is not declared, as in PyCBC Live's files."""
    level = quiet_level(samples.values)
    # An unscaled PSD that is mostly padding can have such a level too. It is told apart
    # by the physical values in its band.
    is_padded = np.any((samples.values > 0) & (samples.values < ASD_RANGE[0]))
    if is_padded or not _SCALED_LEVELS[0] < level < _SCALED_LEVELS[1]:
        return samples
    warn(
        f"{path} has values near {level:.0e}, so it is taken as scaled by "
        "pycbc.DYN_RANGE_FAC**2, and that is divided out"
    )
    return samples._replace(values=samples.values / _DYNAMIC_RANGE_FACTOR**2)


def read_samples(path: PathLike, kind: str, choice: Choice) -> Samples:
    """The PSD or ASD, as `kind` says, in a file whose content tells its format."""
    file = check_readable(path)
    with file.open("rb") as stream:
        start = stream.read(6)
    is_hdf, is_npy = start.startswith(b"\x89HDF"), start == b"\x93NUMPY"
    text = "" if is_hdf or is_npy else read_text(file, max_bytes=MAX_BYTES)
    if is_hdf or re.match(r"\s*<(\?xml|!DOCTYPE LIGO_LW|LIGO_LW)", text):
        if choice.column is not None:
            raise InputError(f"{path} is no table; leave out {COLUMN_OPTION}")
        samples = (_read_hdf if is_hdf else _read_xml)(file, choice)
    elif choice.detector is not None:
        raise InputError(f"{path} names no detectors; leave out {_DETECTOR_OPTION}")
    elif is_npy:
        samples = table_samples(path, _read_npy(file), kind, choice.column, "row")
    else:
        return table_samples(path, parse_table(text, path), kind, choice.column, "line")
    return _unscaled(file, samples) if kind == "PSD" else samples
