"""Statistik Austria's formats."""
