"""The scenario file, and the run that it describes.

`documents` reads TOML into dictionaries. `schema` and `sections` check their keys, and
`complaints` words what is wrong. `assembly` reads the files that they name, and makes the modules.
"""
