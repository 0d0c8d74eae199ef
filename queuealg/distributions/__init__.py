"""The interface that inputs and results share, the inputs, and tails."""
