"""Draw the figure of docs/bank-methods.md from a real placement and completion.

$ python benchmarks/honeycomb_figure.py docs/honeycomb.png
"""

import sys

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from pycbc_phenomnonspin.bank import Bank, Durations, Region
from pycbc_phenomnonspin.bank._placement.geometry import MetricTable, Plane, Strip
from pycbc_phenomnonspin.bank._placement.given.given_bank import GivenBank
from pycbc_phenomnonspin.bank._placement.lattice.cell_radii import Ruler
from pycbc_phenomnonspin.bank._placement.lattice.completion import complete
from pycbc_phenomnonspin.bank._placement.lattice.cover_segment import cover
from pycbc_phenomnonspin.bank._placement.lattice.segments import Segment
from pycbc_phenomnonspin.model import get_family
from pycbc_phenomnonspin.noise import noise_curve

PLUS = "PhenomNonSpinPlus"
MISMATCH = 0.03
# Three rows of regular hexagons fill a strip of this width.
ROWS, WIDTH, LENGTH = 3, 3.9, 13
BLUE, ORANGE = "#0072b2", "#d55e00"


def on_paper(strip, points):
    """Radii along the strip, and across it from its middle."""
    across = (points.imag - 0.5) * strip.width_at(points.real)
    return np.stack([points.real, across], axis=-1)


def draw_radii(axes, strip, ruler, templates):
    """Around each template, the curve on which the true match is the minimal one."""
    for template in templates:
        u = template.real + np.linspace(-1.6, 1.6, 41)
        points = u + 1j * np.linspace(0, 1, 61)[:, None]
        distances = ruler.between(np.full(points.shape, template), points)
        x, y = on_paper(strip, points).transpose(2, 0, 1)
        axes.contour(x, y, distances, [1], colors=BLUE, linewidths=0.8)


def main(path):
    noise = noise_curve("aLIGOZeroDetHighPower", low_frequency_cutoff=20)
    durations = Durations(get_family(PLUS), 20)
    plane = Plane(Region(min_mass=7, max_mass=100), durations, noise)
    strip = Strip(MetricTable(plane, MISMATCH))
    middle = strip.stations[np.flatnonzero(strip.widths > WIDTH)[-1]]
    segment = Segment(middle - LENGTH / 2, middle + LENGTH / 2, ROWS, templates=24)
    cells, templates = cover(strip, MISMATCH, segment)
    ruler = Ruler(strip, MISMATCH, cells)

    # Templates that are spread evenly, by the golden ratio, but on no lattice of ours.
    u = np.linspace(segment.start - 0.5, segment.end + 0.5, 31)
    scattered = u + 1j * (np.arange(len(u)) * 0.382 % 1)
    bank = Bank(*strip.masses(scattered), approximant=PLUS)
    given = GivenBank(bank, durations, noise, None)
    every = np.arange(len(cells))
    groups = complete.group_cells(strip, MISMATCH, given, cells, every)
    _, holes = complete.true_holes(strip, MISMATCH, given.search, cells, groups)
    added = complete.templates_to_add(strip, MISMATCH, given, cells, templates)

    figure = Figure(figsize=(8, 5.6), layout="constrained")
    new, completed = figure.subplots(2, sharex=True, sharey=True)
    for axes in new, completed:
        outlines = on_paper(strip, cells.corners)
        axes.add_collection(PolyCollection(outlines, fc="none", ec="0.6", lw=0.7))
        axes.set(aspect="equal", ylabel="Across, in radii")

    new.plot(*on_paper(strip, templates).T, "o", color=BLUE, ms=4, label="Template")
    nearest_the_middle = np.argsort(abs(templates - templates.mean()))[:3]
    draw_radii(new, strip, ruler, templates[nearest_the_middle])
    new.plot([], [], color=BLUE, lw=0.8, label="Match of 0.97")
    new.plot([], [], color="0.6", lw=0.7, label="Cell")
    new.set_title("A new bank", loc="left")

    completed.plot(*on_paper(strip, scattered).T, "o", color=BLUE, ms=4, label="Given")
    draw_radii(completed, strip, ruler, scattered)
    triangles = on_paper(strip, holes.corners)
    style = {"fc": ORANGE, "ec": "white", "lw": 0.3, "alpha": 0.45}
    completed.add_collection(PolyCollection(triangles, label="Hole", **style))
    completed.plot(*on_paper(strip, added).T, "k*", ms=8, label="Added")
    completed.set_title("Completing a bank", loc="left")
    completed.set(xlabel="Along the strip, in radii")
    completed.set(xlim=(segment.start - 0.2, segment.end + 0.2))
    for axes in new, completed:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
