"""Values by any axes, with a unit."""
