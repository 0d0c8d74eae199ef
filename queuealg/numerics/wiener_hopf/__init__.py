"""Markov-modulated random walks: their Wiener-Hopf factors, and Lindley's recursion."""
