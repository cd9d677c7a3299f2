"""Infectious diseases on the living population. `module` holds the order of a day."""
