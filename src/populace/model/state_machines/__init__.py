"""States and transitions. One `definition` gives the `agents` their events, and the `chain` their
expected course."""
