"""Markov queueing networks, after Beutler, "Sojourn times in Markov queueing networks"."""
