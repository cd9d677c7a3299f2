"""Fitting scenario keys to observations."""
