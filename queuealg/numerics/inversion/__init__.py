"""From a generating function or a Laplace transform back to probabilities."""
