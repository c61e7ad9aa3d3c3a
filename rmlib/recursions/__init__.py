"""The dynamic programs of one, two and all resources."""
