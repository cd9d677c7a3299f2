"""How well a society meets its targets."""
