"""What the plot of horizons draws."""

import numpy as np
import pytest

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin.horizon import horizon_distances
from pycbc_phenomnonspin.plots import plot_horizons

NOISE, PAPER = "InitialLIGO2007", "PhenomNonSpin"
COMMAND = "horizon", "--approximant", PAPER, "--psd-model", NOISE
LABELS = {
    "Full: PhenomNonSpin": "imr",
    "PN, to the ISCO": "pn",
    "EOB, to the light ring": "eob",
    "Ring-down, 0.7 % radiated": "ringdown",
}


def test_each_search_is_drawn_under_its_name_in_order_of_mass():
    result = horizon_distances(NOISE, [200, 20, 100], approximant=PAPER)
    figure = plot_horizons(result, factor=None)
    (axes,), (legend,) = figure.axes, figure.legends
    names = [text.get_text() for text in legend.texts]
    assert names == [*LABELS, "Ring-down, 0.18 % to 2.7 %"]
    for line in axes.lines:
        distance = result.distance[LABELS[line.get_label()]]
        np.testing.assert_array_equal(line.get_xdata(), [20, 100, 200])
        np.testing.assert_array_equal(line.get_ydata(), distance[[1, 2, 0]])
    (band,) = axes.collections
    ends = np.r_[result.distance["ringdown_low"], result.distance["ringdown_high"]]
    assert set(band.get_paths()[0].vertices[:, 1]) == set(ends)
    assert not axes.patches
    assert axes.get_title() == "InitialLIGO2007 from 40 Hz\nmass ratio 1, SNR 8"
    assert axes.get_xlim() == pytest.approx((20, 200))
    assert axes.get_ylim()[0] == 0 and axes.get_ylim()[1] > ends.max()


def test_the_bar_spans_the_masses_at_which_the_full_waveform_wins():
    (axes,) = plot_horizons(horizon_distances(NOISE, approximant=PAPER)).axes
    (bar,) = axes.patches
    x = bar.get_patch_transform().transform(bar.get_path().vertices)[:, 0]
    distance = horizon_distances(NOISE, [x.min(), x.max()], approximant=PAPER).distance
    best_other = np.maximum(distance["eob"], distance["ringdown"])
    assert distance["imr"] / best_other == pytest.approx([1.5, 1.5], rel=1e-3)
    assert x.max() > 2 * x.min()


def test_each_result_has_a_panel_with_its_own_frame_and_scale():
    results = [horizon_distances(NOISE, [9, 90], cosmology=c) for c in (None, "WMAP9")]
    flat, curved = plot_horizons(results).axes
    assert "detector frame" in flat.get_xlabel() and "Euclidean" in flat.get_ylabel()
    assert "source frame" in curved.get_xlabel() and "luminosity" in curved.get_ylabel()
    assert curved.get_title().endswith("SNR 8, WMAP9")
    assert (flat.get_yscale(), curved.get_yscale()) == ("linear", "log")
    assert list(curved.lines[0].get_ydata()) == list(results[1].distance["imr"])
    assert plot_horizons(results, log_distance=True).axes[0].get_yscale() == "log"
    with pytest.raises(InputError, match="nothing to plot"):
        plot_horizons([])


@pytest.mark.slow
@pytest.mark.parametrize(("count", "drawn"), [(3, 400), (13, 13)])
def test_the_subcommand_draws_a_curve_with_its_limit_on_duration(
    cli, tmp_path, saved_figures, count, drawn
):
    options = "--num-masses", count, "--max-signal-duration", 2
    assert cli(*COMMAND, *options, "--plot-file", tmp_path / "out.png")[0] == 0
    (axes,) = saved_figures[0].axes
    masses, distance = axes.lines[0].get_data()
    expected = horizon_distances(
        NOISE, masses, approximant=PAPER, max_signal_duration=2
    )
    assert len(masses) == drawn
    np.testing.assert_allclose(distance, expected.distance["imr"])
    assert axes.get_title().endswith("signals of at most 2 s")
