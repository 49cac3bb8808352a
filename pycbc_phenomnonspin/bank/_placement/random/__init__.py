"""The random engine: templates fitted to random signals by Lloyd's algorithm."""
