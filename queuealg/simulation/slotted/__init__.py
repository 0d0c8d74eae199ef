"""Sample paths of the slotted queues."""
