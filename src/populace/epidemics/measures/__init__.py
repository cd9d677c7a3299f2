"""The results of an epidemic."""
