"""Conditions that do not spread, their risk factors and care, and routine vaccination."""
