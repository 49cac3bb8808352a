"""The C kernel calls each row of a table by the name that Python gives it."""

import re

import pytest

from pycbc_phenomnonspin.model import harmonic_form, paper_form, plus_form


@pytest.mark.parametrize(
    ("header", "prefix", "names"),
    [
        ("forms.h", "PAPER", paper_form.COEFFICIENT_NAMES),
        (
            "forms.h",
            "PLUS",
            (*plus_form.COEFFICIENT_NAMES, *plus_form.ADDED_NAMES, "names"),
        ),
        ("harmonic_form.h", "MODE", harmonic_form.coefficient_names((3, 2))),
    ],
)
def test_c_and_python_order_the_coefficients_alike(header, prefix, names, repository):
    source = (repository / "pycbc_phenomnonspin/model/_kernel/c" / header).read_text()
    (enum,) = re.findall(rf"enum \{{\s*({prefix}_[^}}]*)\}}", source)
    assert re.findall(rf"{prefix}_(\w+)", enum) == [name.upper() for name in names]
