"""The service. It wires the parts together, and only the commands import it."""
