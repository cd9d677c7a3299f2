"""The ages that every array has."""

AGES = 111  # The last age stands for 110 and over.
