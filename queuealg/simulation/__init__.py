"""Sample paths of the models, and estimates from them. No transform or law is used, so they check both."""

from queuealg.simulation.estimate import Estimate
from queuealg.simulation.run import simulate
from queuealg.simulation.run_length import ShortRunWarning

__all__ = ["Estimate", "ShortRunWarning", "simulate"]
