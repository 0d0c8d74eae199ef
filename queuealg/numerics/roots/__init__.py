"""Zeros of polynomials, of kernels in the unit disk, and of functions of one variable."""
