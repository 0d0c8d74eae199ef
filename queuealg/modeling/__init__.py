"""A model as a declaration of parameters and results, and the outline by which everything else reads it."""
