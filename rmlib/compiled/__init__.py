"""What every numba kernel rests on: the cache of machine code, and a network as flat arrays."""
