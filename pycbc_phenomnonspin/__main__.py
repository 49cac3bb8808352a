"""Run the executable as `python -m pycbc_phenomnonspin`."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
