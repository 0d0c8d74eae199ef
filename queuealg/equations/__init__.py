"""The kernel method: system equations, and transforms with unknown constants."""
