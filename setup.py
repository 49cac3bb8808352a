"""Build the compiled kernel; everything else is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup

kernel = Extension(
    "pycbc_phenomnonspin.model._kernel._compiled",
    sources=["pycbc_phenomnonspin/model/_kernel/c/module.c"],
    depends=sorted(map(str, Path("pycbc_phenomnonspin/model/_kernel/c").glob("*.h"))),
    # Never -ffast-math: the rounding tricks in vector_math.h need IEEE addition.
    extra_compile_args=[
        "-O3",
        "-fno-fast-math",
        "-fno-math-errno",
        "-fno-trapping-math",
        "-ffp-contract=fast",
    ],
    extra_link_args=["-pthread"],
    py_limited_api=True,
    optional=True,  # Without a compiler, the NumPy reference serves.
)

setup(ext_modules=[kernel], options={"bdist_wheel": {"py_limited_api": "cp311"}})
