"""Symbolic machinery: parameters, series, partial fractions, and formulas compiled to evaluators."""
