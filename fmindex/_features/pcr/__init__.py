"""PCR in silico: the products of primer pairs."""
