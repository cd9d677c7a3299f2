"""One file per command; each defines a function named `command`."""
