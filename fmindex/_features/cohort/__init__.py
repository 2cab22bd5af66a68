"""Many genomes are stored as their differences from one reference. See `docs/samples.md`."""
