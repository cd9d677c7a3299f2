"""The functions behind the commands. `populace` itself names the public ones."""
