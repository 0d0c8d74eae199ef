"""Distributional laws: the delay that goes with a content, whatever the arrivals."""

from queuealg.laws.interruptions import delay_from_content
from queuealg.laws.partial_contents import delay_from_partial_contents

__all__ = ["delay_from_content", "delay_from_partial_contents"]
