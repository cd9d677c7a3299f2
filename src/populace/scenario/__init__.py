"""The scenario file, and the model that it describes."""
