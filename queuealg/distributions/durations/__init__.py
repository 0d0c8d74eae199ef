"""Distributions of times: the interface, the inputs, their inversion and their tails."""
