"""Design and simulation in a loop."""
