"""One import reaches every module, and results print as a short summary."""

import ast
import importlib
import pkgutil
import sys
from pathlib import Path

import pytest

import pycbc_phenomnonspin as package
from pycbc_phenomnonspin.hybrid import Hybrid, hybridize, window_mismatches
from pycbc_phenomnonspin.nr import from_arrays, stand_in


def public_modules():
    names = [one.name for one in pkgutil.iter_modules(package.__path__)]
    names = [name for name in names if not name.startswith("_")]
    modules = [importlib.import_module(f"{package.__name__}.{name}") for name in names]
    return {n for n, m in zip(names, modules, strict=True) if vars(m).get("__all__")}


@pytest.mark.slow
def test_every_public_module_loads_on_first_use(execute):
    code = f"""
import sys
import pycbc_phenomnonspin as p
names = {public_modules()}
assert names <= set(dir(p)), names - set(dir(p))
print(*sorted(name for name in sys.modules if name.startswith((p.__name__, "numpy"))))
for name in names:
    assert getattr(p, name) is sys.modules[f"{{p.__name__}}.{{name}}"]
assert not hasattr(p, "banks")
"""
    loaded = execute(sys.executable, "-c", code).split()
    assert loaded == [package.__name__ + end for end in ("", "._version", ".errors")]


def test_type_checkers_see_every_public_module():
    source = ast.parse(Path(package.__file__).read_text("utf-8"))
    imports = [node for node in ast.walk(source) if isinstance(node, ast.ImportFrom)]
    exported = {alias.asname for node in imports for alias in node.names}
    assert public_modules() - {"errors"} <= exported


def test_runs_hybrids_and_their_results_print_in_one_line():
    run = stand_in("IMRPhenomTHM", 2)
    hybrid = hybridize(run, modes=[33])
    (row,) = window_mismatches(hybrid, run, total_masses=[50], windows=[(-900, -700)])
    for value, facts in (
        (run, ["IMRPhenomTHM", "stand-in", "q = 2", "22 21 33"]),
        (from_arrays(run.time, run.h22), ["q unknown", "modes 22,"]),
        (hybrid, ["stand-in", "q = 2", "22 33", "TaylorT1", "-750 to -550"]),
        (Hybrid(hybrid.time, hybrid.h22, 3.0), ["q = 3", "modes 22,"]),
        (row, [f"{row.mismatch:.1e}", "-900 to -700", "50"]),
    ):
        text = repr(value)
        assert len(text) < 120 and "\n" not in text
        assert [fact for fact in facts if fact not in text] == []
