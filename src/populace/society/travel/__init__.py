"""Long-distance travel."""
