import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from pycbc_phenomnonspin.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
settings.load_profile("seeded")

REPOSITORY = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session", autouse=True)
def no_comparison_that_cannot_fail():
    """Refuse `approx` on values, such as strains, that its default 1e-12 swamps."""
    approx = pytest.approx

    def checked(expected, rel=None, abs=None, **options):
        values = np.asarray(expected)
        if abs is None and values.dtype.kind in "fc":
            largest = np.abs(values).max(initial=0)
            assert not 0 < largest < 1e-9, "pass abs=0, or compare a ratio with 1"
        return approx(expected, rel, abs, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pytest, "approx", checked)
        yield


@pytest.fixture(scope="session")
def repository():
    return REPOSITORY


@pytest.fixture(scope="session")
def data_file():
    """Find a named file of the public data, which is not ours to distribute."""
    default = REPOSITORY.parent / "shared" / "data"
    folder = Path(os.environ.get("PHENOMNONSPIN_TEST_DATA", default))

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"needs the public data's {name}, in {folder}")
        return folder / name

    return find


@pytest.fixture
def cli(capsys):
    """Run our executable in this process; gives (status, stdout, stderr)."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def execute():
    """Run an executable of this environment, which must succeed; gives its stdout."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(*words, cwd=None, env=None):
        done = subprocess.run(
            [str(word) for word in words],
            cwd=cwd,
            env={**os.environ, "PATH": path, **(env or {})},
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
        return done.stdout

    return run


@pytest.fixture
def saved_figures(monkeypatch):
    """The figures that the code under test saves, in order."""
    from matplotlib.figure import Figure

    figures, save = [], Figure.savefig

    def record(figure, *args, **options):
        figures.append(figure)
        save(figure, *args, **options)

    monkeypatch.setattr(Figure, "savefig", record)
    return figures
