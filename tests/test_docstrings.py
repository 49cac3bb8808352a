"""The examples in the docstrings, which the manual's reference shows."""

import doctest
import importlib
import pkgutil
from pathlib import Path

import pytest

import pycbc_phenomnonspin

PACKAGE = Path(pycbc_phenomnonspin.__file__).parent
MODULES_WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in PACKAGE.rglob("*.py")
    if ">>> " in path.read_text("utf-8")
)
MAIN_FUNCTIONS = """
bank.place_bank bank.verify_bank bilby.binary_black_hole calibration.calibrate
comparison.compare horizon.horizon_distances hybrid.hybridize model.get_family
model.Family.strain noise.noise_curve noise.read_psd_file nr.read_nr
overlap.fitting_factor overlap.match sensitivity.estimate_sensitivity
""".split()  # noqa: SIM905


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name.removesuffix(".__init__"))
    runner = doctest.DocTestRunner(verbose=False)
    for example in doctest.DocTestFinder().find(module):
        example.globs = {}  # A reader has only what the example itself imports.
        runner.run(example)
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize("name", MAIN_FUNCTIONS)
def test_a_main_function_has_an_example(name):
    assert ">>> " in pkgutil.resolve_name(f"{PACKAGE.name}.{name}").__doc__
