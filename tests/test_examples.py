import re
import sys

import pytest

pytestmark = pytest.mark.slow


def numbers(text):
    return [float(word) for word in re.findall(r"\d+\.\d+", text)]


def test_injection_is_recovered(execute, repository, tmp_path):
    script = repository / "examples" / "inject_and_recover.py"
    lines = execute(sys.executable, script, cwd=tmp_path).splitlines()
    (optimal, injected), (snr, found) = map(numbers, lines[1:3])
    assert "Recovered: 36 + 30" in lines[2]
    assert snr == pytest.approx(optimal, abs=2)
    assert found == pytest.approx(injected, abs=0.022)  # the Earth's radius
    assert (tmp_path / "demo-output" / "recovery.png").stat().st_size > 10_000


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


def test_harmonics_remove_a_bias(execute, repository, tmp_path):
    script = repository / "examples" / "why_harmonics.py"
    lines = execute(sys.executable, script, "--steps", 600, cwd=tmp_path).splitlines()
    rows = list(map(numbers, lines[1:]))
    assert [low < true < high for true, low, high in rows[:5]] == [0, 0, 0, 1, 1]
    # The prior's volume puts the true distance at the near edge even with every mode.
    assert rows[5][1] < 1.1 * rows[5][0] < rows[5][2]
    assert (tmp_path / "harmonics.png").stat().st_size > 10_000
