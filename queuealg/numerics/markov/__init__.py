"""Finite Markov chains: stationary laws, absorption and transient behaviour."""
