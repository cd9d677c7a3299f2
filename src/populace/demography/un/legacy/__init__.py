"""The derivation of release 0.1, from tenth years alone. Its stored results are replayed by it."""
