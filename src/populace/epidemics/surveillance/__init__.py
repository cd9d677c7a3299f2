"""Finding cases: tests, the tracing of contacts, and what reaches the statistics."""
