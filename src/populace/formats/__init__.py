"""Statistics offices' own file formats."""
