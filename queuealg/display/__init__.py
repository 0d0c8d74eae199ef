"""LaTeX and plots."""
