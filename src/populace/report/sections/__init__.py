"""Functions that each make one section from a `Source`, or None if it does not apply."""
