"""Populace simulates every resident of a country as an agent."""
