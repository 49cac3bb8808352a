"""What the plots of noise curves and of comparisons draw."""

import numpy as np
import pytest

from pycbc_phenomnonspin.noise import NoiseCurve
from pycbc_phenomnonspin.overlap import BestFit
from pycbc_phenomnonspin.plots import plot_comparison, plot_noise


def test_noise_is_drawn_as_an_asd_without_its_wall():
    walled = NoiseCurve([1, 10, 100], [1e-4, 1e-44, 1e-46], name="my$file")
    flat = NoiseCurve([10, 1000], [4e-48, 4e-48], name="flat")
    (axes,) = plot_noise(walled, flat).axes
    for line, curve in zip(axes.lines, (walled, flat), strict=True):
        expected = np.c_[curve.frequencies, curve.values**0.5]
        np.testing.assert_allclose(line.get_xydata(), expected)
    names = [text.get_text() for text in axes.get_legend().texts]
    assert names == [r"my\$file", "flat"]
    assert axes.get_xlabel() == "Frequency (Hz)"
    np.testing.assert_allclose(axes.get_ylim(), [1e-24, 1e-18])


def test_comparison_draws_mismatches_and_biases():
    results = [
        BestFit(q, mass, 1 - 0.01 * q, 1 - 0.001 * q, mass + q, q / (1 + q) ** 2)
        for q in (1, 4)
        for mass in (50, 100)
    ]
    figure = plot_comparison(results, title="A against B")
    effectual, faithful, _, mass_bias, *_ = figure.axes
    assert figure.get_suptitle() == "A against B"
    for axes, name, unit in (effectual, "factor", 1e-3), (faithful, "ness", 1e-2):
        light, heavy, level = axes.lines
        assert axes.get_ylabel().endswith(name)
        assert light.get_label().startswith("50 ")
        assert light.get_color() != heavy.get_color()
        np.testing.assert_allclose(light.get_xydata(), [[0.16, 4 * unit], [0.25, unit]])
        assert level.get_ydata()[0] == pytest.approx(0.01)
    # In per cent, with a row for each eta and a column for each mass.
    np.testing.assert_allclose(mass_bias.images[0].get_array(), [[8, 4], [2, 1]])
