"""Sample paths of priority queues and of networks."""
