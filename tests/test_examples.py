import re
import runpy
import sys

import pytest

pytestmark = pytest.mark.slow


def numbers(text):
    return [float(word) for word in re.findall(r"\d+\.\d+", text)]


@pytest.fixture
def run_here(repository, tmp_path, monkeypatch, capsys):
    """Run an example in this process, so that its figures can be examined."""

    def run(name, *words):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *words])
        runpy.run_path(str(repository / "examples" / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return run


def test_injection_is_recovered(run_here, saved_figures):
    lines = run_here("inject_and_recover.py")
    (optimal, injected), (snr, found) = map(numbers, lines[1:3])
    assert "Recovered: 36 + 30" in lines[2]
    assert snr == pytest.approx(optimal, abs=2)
    assert found == pytest.approx(injected, abs=0.022)  # the Earth's radius
    triggers, injected_mass = saved_figures[0].axes[1].lines
    assert triggers.get_xydata()[0] == pytest.approx([66, snr], abs=0.06)
    assert injected_mass.get_xdata()[0] == 66


def test_gw150914_is_found(execute, repository, data_file):
    strain = data_file("strain/H-H1_LOSC_4_V2-1126259446-32.hdf5")
    text = execute(sys.executable, repository / "examples" / "find_gw150914.py", strain)
    paper, plus, phenomd = map(numbers, text.splitlines())
    for snr, time, *_ in paper, plus:
        assert snr >= 18.5
        assert time == pytest.approx(phenomd[1], abs=0.01)
        assert time == pytest.approx(1126259462.42, abs=0.02)


def test_inference_measures_the_chirp_mass(execute, repository, tmp_path):
    text = execute(
        sys.executable, repository / "examples" / "inference.py", cwd=tmp_path
    )
    injected, low, high = numbers(text.splitlines()[0])
    assert low < injected < high < low + 2.5


def test_harmonics_remove_a_bias(run_here, saved_figures):
    lines = run_here("why_harmonics.py", "--steps", "600")
    rows = list(map(numbers, lines[1:]))
    assert [low < true < high for true, low, high in rows[:5]] == [0, 0, 0, 1, 1]
    # The prior's volume puts the true distance at the near edge even with every mode.
    assert rows[5][1] < 1.1 * rows[5][0] < rows[5][2]
    panels = saved_figures[0].axes
    marked = [panel.lines[-1].get_xdata()[0] for panel in panels]
    assert marked == pytest.approx([row[0] for row in rows[:3]], rel=0.01)
    assert [len(panel.containers) for panel in panels] == [2, 2, 2]
