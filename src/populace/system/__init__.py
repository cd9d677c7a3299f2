"""The process that Populace runs in: its limits, its forks and its signals."""
