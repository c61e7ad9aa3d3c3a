"""The search for a market's best offer set, its heuristics, and the published methods."""
