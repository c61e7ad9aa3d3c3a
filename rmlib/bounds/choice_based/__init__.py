"""The choice-based deterministic LP (CDLP): offer sets of whole markets."""
