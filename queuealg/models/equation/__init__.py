"""A queue that is given by its system equation."""
