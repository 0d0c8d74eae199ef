"""Closed forms as a paper would print them, and their values."""
