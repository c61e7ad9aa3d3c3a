"""From one cell to a name or a number."""
