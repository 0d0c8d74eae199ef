"""Single-server priority queues with batch arrivals, in continuous time."""
