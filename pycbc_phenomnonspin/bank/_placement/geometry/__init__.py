"""The shape of a region in the metric: chirp times, the metric, and the strip."""
