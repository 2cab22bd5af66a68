"""The ways to keep a BWT with its Occ, and the samples. Each is built, stored and loaded here."""
