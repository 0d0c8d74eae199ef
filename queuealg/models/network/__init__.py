"""The network of Beutler, "Sojourn times in Markov queueing networks: Little's formula revisited"."""
