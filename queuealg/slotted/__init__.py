"""Queues in slotted time. One file holds each model; the rest is the solver that they share."""
