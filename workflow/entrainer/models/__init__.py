"""Text or file -> Oscillator."""
