"""Homes and provinces for any country, with no files of the user's."""
