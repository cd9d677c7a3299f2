"""Each file has a `build` that makes one section from a `Source`, or None if it does not apply."""
