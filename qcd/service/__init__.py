"""The parts of the running service. `qcd.daemon` wires them together."""
