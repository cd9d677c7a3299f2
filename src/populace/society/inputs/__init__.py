"""Reading the tables that a `[society]` section names."""
