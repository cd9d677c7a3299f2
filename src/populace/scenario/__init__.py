"""The scenario file. It gathers the keys of the capabilities, and knows none of them.

`documents` reads TOML into dictionaries, `schema` checks them, and `error_messages` words what is
wrong. `assembly` lets each capability that is used add its part to the run.
"""
