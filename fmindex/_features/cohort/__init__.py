"""Many genomes as one reference and their differences. `docs/samples.md` gives the method."""
