"""Who meets whom: by matrix or by daily routine."""
