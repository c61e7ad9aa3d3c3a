"""Relaxations of the CDLP that give each segment offer sets of its own."""
