"""`--circular`: every record is a ring, as a plasmid is."""
