"""The parts of verdonck_two_state.py."""
