"""Costs, utilities and disability weights on any state or event, and what they say of policies."""
