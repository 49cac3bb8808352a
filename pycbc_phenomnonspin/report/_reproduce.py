"""Run the study, and write its page, figures and tables."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from .._support.files import (
    PathLike,
    atomic_path,
    check_directory,
    is_stream,
    write_csv,
)
from .._support.progress import track
from .._version import __version__
from ..errors import InputError
from ..nr import NRWaveform
from ..plots import save_figure
from ._claims import Claim, judge
from ._figures import pictures
from ._page import page
from ._study import REFIT, Study
from ._tables import tables

_PAGE = "index.html"
# The page of every release has these words in its first paragraph, after its styles.
_SIGNATURE = b"run by pycbc_phenomnonspin"
_SIGNATURE_WITHIN_BYTES = 100_000


@dataclass(frozen=True, repr=False)
class Report:
    """What `reproduce` found.

    Attributes
    ----------
    page : pathlib.Path
        The ``index.html``.
    basis : str
        Which mergers it rests on: NR, or stand-ins.
    families : tuple of str
        The families, in the order of each claim's figures.
    claims : tuple of Claim
    """

    page: Path
    basis: str
    families: tuple[str, ...]
    claims: tuple[Claim, ...]

    def __repr__(self) -> str:
        scores = []
        for index, family in enumerate(self.families):
            verdicts = [claim.holds[index] for claim in self.claims]
            judged = [holds for holds in verdicts if holds is not None]
            scores.append(f"{family} {sum(judged)} of {len(judged)}")
        return f"<Report {self.page}, claims that hold: {', '.join(scores)}>"


def _refuse_foreign_files(folder: Path, names: Iterable[str]) -> None:
    """Refuse to replace any of `names` in a folder that holds no report of ours.

    The user named only the folder, and may well keep another index.html in it.
    """
    earlier_page = folder / _PAGE
    if earlier_page.is_file() and not is_stream(earlier_page):
        with earlier_page.open("rb") as stream:
            if _SIGNATURE in stream.read(_SIGNATURE_WITHIN_BYTES):
                return
    for name in names:
        path = folder / name
        if path.exists() and not is_stream(path):
            raise InputError(
                f"{path} exists, and {folder} holds no earlier report; move that file, "
                "or choose another directory"
            )


def _basis(study: Study) -> str:
    low, high = study.families[REFIT].mass_ratio_range
    fitted = f"{len(study.hybrids)} hybrids with mass ratios {low:.3g} to {high:.3g}"
    hybrids = [*study.hybrids, *study.checks]
    models = dict.fromkeys(hybrid.source for hybrid in hybrids if hybrid.is_stand_in)
    if not models:
        return f"The mergers are numerical relativity; the re-fit uses {fitted}."
    return (
        f"Mergers here are stand-ins from LAL models ({', '.join(models)}), not "
        f"numerical relativity; pass --nr-files for that. The re-fit uses {fitted}."
    )


def reproduce(
    output_dir: PathLike,
    runs: Sequence[NRWaveform] | None = None,
    *,
    check_runs: Sequence[NRWaveform] = (),
    progress: bool = False,
) -> Report:
    """Run the study of Ajith et al., and write it as a self-contained page.

    Parameters
    ----------
    output_dir : path-like
        Gets ``index.html``, the figures as PNG and the numbers as CSV. These replace
        the files of an earlier report, but no others.
    runs : sequence of NRWaveform, optional
        Three or more mass ratios; by default stand-ins. Those in the paper's range,
        up to q = 4, are fitted, or all if these are fewer than three. The rest, and
        repeats of a mass ratio, serve as independent checks.
    check_runs : sequence of NRWaveform, optional
        More independent checks.
    progress : bool
        Show progress bars on a terminal.

    Returns
    -------
    Report
    """
    folder = check_directory(output_dir)
    _refuse_foreign_files(folder, [_PAGE])  # The other names follow from the study.
    study = Study(runs, check_runs, progress)
    claims, basis, refit = judge(study), _basis(study), study.families[REFIT]
    refit.provenance.update(software=f"pycbc_phenomnonspin {__version__}", basis=basis)
    numbers, images = tables(study, claims), []
    has_stand_ins = any(hybrid.is_stand_in for hybrid in study.hybrids)
    folder.mkdir(parents=True, exist_ok=True)
    # No file replaces an earlier one until all are written, so no report is mixed.
    with contextlib.ExitStack() as stack:

        def staged(name: str) -> Path:
            _refuse_foreign_files(folder, [name])
            return stack.enter_context(atomic_path(folder / name))

        for name, (header, *rows) in numbers.items():
            write_csv(staged(f"{name}.csv"), header, rows)
        refit.write(staged("refit.json"))
        for picture in track(list(pictures(study)), "figures", progress):
            figure, path = picture.draw(), staged(f"{picture.name}.png")
            if has_stand_ins and picture.shows_mergers:  # It may travel alone.
                figure.text(
                    0.998, 0.002, "stand-ins, not NR", ha="right", va="bottom", size=8
                )
            save_figure(figure, path, dpi=100)
            images.append((picture, path.read_bytes()))
        html = page(study, basis, claims, images, numbers)
        staged(_PAGE).write_text(html, "utf-8")
    return Report(folder / _PAGE, basis, tuple(study.families), claims)
