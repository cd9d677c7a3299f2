"""Public data: what the installed packages hold, and what `populace fetch` adds.

Only `download` uses the network, and only `populace fetch` imports it.
"""
