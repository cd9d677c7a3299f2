"""The expected course of all conditions, which keeps a run in line with its tables."""
