"""Households, schools, work and travel that keep up with births, deaths and moves.

Other modules start from `populace.society.module.Society`.
"""
