"""Forecasts of weekly counts, and their scores, in the layout of the forecast hubs."""
