"""The lattice engine: a honeycomb of templates that leaves no hole."""
