"""The expected course of people in their states, which aligns effects before a run starts."""
