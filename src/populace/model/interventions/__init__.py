"""Interventions: who is meant, when they are in force, what they cost, and the general effects."""
