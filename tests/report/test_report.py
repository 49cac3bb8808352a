import csv
import dataclasses
import re

import numpy as np
import pytest

from pycbc_phenomnonspin.model import read_calibration
from pycbc_phenomnonspin.nr import read_nr
from pycbc_phenomnonspin.report import reproduce

pytestmark = pytest.mark.slow


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_report_from_stand_ins(cli, tmp_path, saved_figures):
    folder = tmp_path / "new" / "report"
    status, text, errors = cli("reproduce", "--output-dir", folder)
    assert (status, errors) == (0, "")
    page = (folder / "index.html").read_text("utf-8")
    assert "stand-ins" in text
    assert "not numerical relativity" in page
    sources = re.findall(r'(?:src|href)="([^",]*)', page)
    assert sources == ["data:image/png;base64"] * len(list(folder.glob("*.png")))
    assert len(sources) == 13

    # The verdicts follow from the numbers that are published beside them.
    claims, overlaps = rows(folder / "claims.csv"), rows(folder / "overlaps.csv")
    assert {row["holds"] for row in claims} == {"yes", "no"}
    faithfulness = [row for row in claims if "faithfulness" in row["claim"]]
    assert len(faithfulness) == 3
    for claim in faithfulness:
        own = [row for row in overlaps if row["family"] == claim["family"]]
        least = min(float(row["faithfulness"]) for row in own)
        assert float(claim["measured"]) == pytest.approx(least, abs=1e-4)
        assert (claim["holds"] == "yes") == (least > 0.99)
    assert (
        len({row["total_mass"] for row in overlaps if row["detector"] == "Virgo"}) == 4
    )
    assert read_calibration(folder / "refit.json").form == "paper"

    # So do the figures, each of which says that it is of stand-ins if it shows mergers.
    names = re.findall(r'<h2 id="(\w+)"', page)
    figures = dict(zip(names, saved_figures, strict=True))
    for name, figure in figures.items():
        said = "stand-ins, not NR" in [text.get_text() for text in figure.texts]
        assert said == (name != "horizons")
    axes = figures["faithfulness"].axes[4]
    assert axes.get_title() == "Re-fit, Virgo"
    wanted = {"family": "Re-fit", "detector": "Virgo", "total_mass": "50"}
    mismatches = [
        1 - float(row["faithfulness"])
        for row in overlaps
        if wanted.items() <= row.items()
    ]
    assert axes.lines[0].get_ydata()[::-1] == pytest.approx(mismatches, abs=1e-9)
    line = figures["ten_parameter_fitting_factors"].axes[0].lines[0]
    fits = rows(folder / "ten_parameter_fits.csv")
    expected = [[float(row["eta"]), float(row["fitting_factor"])] for row in fits]
    np.testing.assert_allclose(line.get_xydata(), expected)


def test_report_from_nr_keeps_names_as_text(data_file, tmp_path):
    files = [data_file(f"nr/spec/q{q}.000.txt") for q in (1, 2, 4, 6)]
    runs = [read_nr(file) for file in files]
    runs[0] = dataclasses.replace(runs[0], name="=<b>$run^$")
    report = reproduce(tmp_path, runs)
    page = report.page.read_text("utf-8")
    assert "stand-in" not in page
    assert "=&lt;b&gt;$run^$" in page
    hybrids = rows(tmp_path / "hybrids.csv")
    assert hybrids[0]["source"] == "'=<b>$run^$"
    assert [row["source"] for row in hybrids if row["role"] == "independent"] == [
        "q6.000.txt"
    ]
    fitting_factor = next(c for c in report.claims if "two-parameter" in c.statement)
    assert fitting_factor.holds == (False, True, True)
