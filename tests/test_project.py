"""The docs' code, the direction of imports, and the public names."""

import ast
import graphlib
import importlib
import inspect
import re
import sys
from pathlib import Path

import pytest

import pycbc_phenomnonspin

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = Path(pycbc_phenomnonspin.__file__).parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# As in docs/architecture.md. A module imports only from those before it.
LAYERS = """
_version errors _support model bilby _generators plugin waveform noise _approximants
overlap nr hybrid comparison calibration horizon bank
sensitivity plots report cli __main__
__init__
""".split()  # noqa: SIM905

# Released names are kept for good: add to this list, and never take from it.
PUBLIC = {
    "": "InputError PhenomNonSpinWarning __version__",
    "bank": "Bank Region Signals Verification chirp_time_metric draw_signals "
    "Population DurationCosts duration_costs "
    "BankEstimate estimate_bank "
    "hybrid_signals place_bank read_bank read_signals verify_bank",
    "bilby": "binary_black_hole",
    "calibration": "Calibration HybridFit calibrate",
    "cli": "main",
    "comparison": "compare",
    "errors": "InputError PhenomNonSpinWarning",
    "horizon": "SEARCHES Horizons horizon_distances winning_mass_ranges",
    "hybrid": "Hybrid WindowMismatch hybridize read_hybrid window_mismatches",
    "model": "APPROXIMANTS Family PaperParameters PlusParameters get_family "
    "kernel_name read_calibration",
    "noise": "NoiseCurve model_names noise_curve read_asd_file read_psd_file "
    "write_psd_file",
    "nr": "NRWaveform from_arrays read_nr stand_in",
    "overlap": "BestFit fitting_factor match",
    "plots": "plot_bank plot_calibration plot_comparison plot_horizons "
    "plot_hybrid_spectra plot_hybrids plot_noise plot_verification "
    "plot_sensitivity plot_waveform",
    "sensitivity": "Choice Sensitivity estimate_sensitivity",
    "report": "Claim Report reproduce",
    "waveform": "Waveform",
}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "(?:python|sh)")],
    ids=lambda p: p.name,
)
def test_code_in_the_docs_runs(page, execute, tmp_path):
    lines = ["import subprocess"]
    for language, code in blocks(page, "(python|sh)"):
        shell = f"subprocess.run(['bash', '-euc', {code!r}], check=True)"
        lines.append(code if language == "python" else shell)
    script = tmp_path / "page.py"
    script.write_text("\n".join([*lines, "print('end of page')"]), "utf-8")
    assert execute(sys.executable, script, cwd=tmp_path).endswith("end of page\n")


def test_links_in_the_docs_lead_somewhere():
    links = [
        (page, *link.partition("#")[::2])
        for page in [*PAGES, *ROOT.glob("docs/tutorials/*.md")]
        for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8"))
    ]
    assert links
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name}: {path}"
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            slugs = [
                re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
            ]
            assert anchor in slugs, f"{page.name}: {path}#{anchor}"


def test_imports_run_one_way():
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                other = (node.module or node.names[0].name).partition(".")[0]
                assert LAYERS.index(other) <= LAYERS.index(parts[0]), f"{file}: {other}"


def test_a_package_is_used_through_its_init():
    """`_support` is the exception: its modules are independent, and load on demand."""
    crossing = []
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE).parts
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                package, *inner = (node.module or "").split(".")
                hidden = [n.name for n in node.names if re.match("_[a-z]", n.name)]
                is_inside = package == "_support" or not inner
                crossing.append(
                    (file.name, node.module, is_inside and not (package and hidden))
                )
            elif isinstance(node, ast.ImportFrom | ast.Import):
                assert PACKAGE.name not in ast.unparse(node), f"{file}: absolute import"
    assert len(crossing) > 100
    assert not [one[:2] for one in crossing if not one[2]]


def test_no_modules_import_each_other_in_a_circle():
    imports = {}
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE).with_suffix("").parts
        targets = imports.setdefault(
            parts[:-1] if file.stem == "__init__" else parts, set()
        )
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = parts[: -node.level]
                if node.module:
                    targets.add((*base, *node.module.split(".")))
                else:
                    targets.update((*base, alias.name) for alias in node.names)
    assert ("model", "_kernel", "dispatch") in imports["model", "_family"]
    graphlib.TopologicalSorter(imports).prepare()


def test_no_package_uses_the_underscored_attributes_of_another():
    defined, used = {}, set()
    for file in PACKAGE.rglob("*.py"):
        package = file.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.FunctionDef):
                defined.setdefault(node.name, set()).add(package)
            elif isinstance(node, ast.Attribute) and re.match(
                "_(?!fields)[a-z]", node.attr
            ):
                if isinstance(node.ctx, ast.Store):
                    defined.setdefault(node.attr, set()).add(package)
                used.add((package, node.attr))
    assert ("model", "_kernel") in used
    assert not [(p, name) for p, name in used if p not in defined.get(name, {p})]


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_are_kept_and_documented(name):
    module = importlib.import_module(f"pycbc_phenomnonspin.{name}".rstrip("."))
    assert sorted(module.__all__) == sorted(PUBLIC[name].split())
    for value in map(vars(module).get, module.__all__):
        if inspect.isfunction(value) or inspect.isclass(value):
            assert value.__doc__
