"""From a text to an index: pack it, plan its segments, sort each one, and fill its arrays."""
