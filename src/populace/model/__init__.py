"""The concepts that every capability is built from, each in one place.

Attributes, parameters, selectors, state machines, interventions and measures.
"""
