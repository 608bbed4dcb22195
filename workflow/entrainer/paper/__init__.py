"""What the paper states, and how each statement is checked."""
