"""Measured logs beside the model: comparing them, finding why they differ, and fitting a cell or a circuit."""
