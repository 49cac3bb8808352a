"""From a run's files to its samples and metadata.

1. `choose` picks the files that hold the waveform, and those that describe it. `names`
   reads modes and radii from the names of files, datasets and columns.
2. `formats` has a reader for each layout, which lists what one file holds.
3. `metadata` reads the mass ratio, the spins and so on.
4. `assemble` joins these into a `RawRun` for each extraction radius.
"""
