"""From measured traffic to a decision: traces, fits, sizing and sweeps."""
