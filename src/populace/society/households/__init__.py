"""Who lives with whom: the first households, and how they change."""
