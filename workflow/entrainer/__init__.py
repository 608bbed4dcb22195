"""Design periodic inputs that entrain limit-cycle oscillators."""
