"""From a sheet as it looks to `Cells`: its header, columns, sections and sibling sheets."""
