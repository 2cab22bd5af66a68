"""From patterns to hits, merged over the segments and streamed in output order."""
