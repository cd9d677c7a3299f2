"""Fuzzing the parsers: any input must give a result or one clear refusal.

`targets` says what is read and from which seeds, `mutation` how seeds are changed, `oracle` what
counts as a finding, and `campaign` how atheris is run and watched.
"""
