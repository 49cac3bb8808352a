"""The report as one self-contained HTML page."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

from .._version import __version__
from ..noise import noise_curve
from ._claims import RANGE_SLACK, WINNING_FACTOR, Claim
from ._figures import Picture
from ._study import DETECTORS, Study

_TITLE = "A template bank for non-spinning binary black holes, reproduced"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
img { max-width: 100%; }
figure { margin: 0; }
figcaption, .note { color: #444; }
.basis { background: #f3f3f3; border-left: 4px solid #555; padding: .6rem 1rem; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { border-bottom: 1px solid #ddd; padding: .3rem .7rem; text-align: left; }
td.number { text-align: right; }
td.yes { background: #dcedf8; white-space: nowrap; }
td.no { background: #fbe3d0; white-space: nowrap; }
"""
_METHOD = """
“Printed” is the paper's Tables I and II, and “Re-fit” its form fitted to the hybrids
below. Each figure is the worst over the hybrids, the detectors and these total masses
in solar masses: {masses}. The amplitude offset belongs to the hybrids, and so is the
same for all families. PhenomNonSpinPlus follows an EOB inspiral, so on TaylorT1 hybrids
its figures include TaylorT1's own error. The paper gives no number for the more
accurate hybrids, so we hold it to its 0.99, within the fitted mass ratios. The full
search “wins” where it sees {factor:g} times as far as any other; that claim holds if we
cover the paper's range to within {slack:.0f} % at each end. The PN and EOB searches are
credited with the Newtonian amplitude, which is above the physical one of
PhenomNonSpinPlus; that narrows its ranges.
"""


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """`rows` hold finished cells."""
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return f'<div class="table"><table><tr>{head}</tr>\n{body}</table></div>'


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f'<td class="number">{value:.5g}</td>'
    return f"<td>{escape(str(value))}</td>"


def _verdict_cell(measured: str, holds: bool | None) -> str:
    if holds is None:
        return _cell("not applicable")
    word = "yes" if holds else "no"
    return f'<td class="{word}"><b>{word}</b>: {escape(measured)}</td>'


def _claims(study: Study, claims: Sequence[Claim]) -> str:
    rows = [
        [_cell(claim.statement), *map(_verdict_cell, claim.measured, claim.holds)]
        for claim in claims
    ]
    masses = "; ".join(
        f"{detector.name}, {detector.total_masses[0]} to {detector.total_masses[-1]} "
        f"from {noise_curve(detector.model).low_frequency_cutoff:g} Hz"
        for detector in DETECTORS
    )
    note = _METHOD.format(
        masses=masses, factor=WINNING_FACTOR, slack=100 * (RANGE_SLACK - 1)
    )
    table = _table(["The paper's claim", *study.families], rows)
    return f'<h2>The claims</h2>\n{table}\n<p class="note">{escape(note)}</p>'


def page(
    study: Study,
    basis: str,
    claims: Sequence[Claim],
    images: Sequence[tuple[Picture, bytes]],
    tables: Mapping[str, list[Sequence]],
) -> str:
    """The whole page; `images` holds each picture's PNG."""
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_TITLE}</title><style>{_STYLE}</style></head>\n<body>",
        f"<h1>{_TITLE}</h1>",
        "<p>The study of Ajith et al., arXiv:0710.2335, run by pycbc_phenomnonspin "
        f"{__version__}. The paper's own NR runs are not public.</p>",
        f'<p class="basis">{escape(basis)}</p>',
        _claims(study, claims),
    ]
    for picture, png in images:
        parts.append(
            f'<h2 id="{picture.name}">{escape(picture.heading)}</h2>\n<figure>'
            f'<img alt="{escape(picture.heading)}" '
            f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
            f"<figcaption>{escape(picture.caption)}</figcaption></figure>"
        )
        if picture.table:
            name, caption = picture.table
            header, *rows = tables[name]
            parts.append(f"<p>{escape(caption)}</p>")
            parts.append(_table(header, [list(map(_cell, row)) for row in rows]))
    files = ", ".join(f"<code>{name}.csv</code>" for name in tables)
    parts.append(
        f"<h2>The numbers</h2>\n<p>Beside this page are each figure as PNG, the re-fit "
        f"as <code>refit.json</code>, and {files}.</p>\n</body>\n</html>\n"
    )
    return "\n".join(parts)
