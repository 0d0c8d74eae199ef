"""The library's models, each a declaration on the solvers below."""
