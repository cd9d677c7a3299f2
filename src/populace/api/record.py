"""What is known of a run, without any of the ways to show or save it."""

from collections.abc import Mapping
from typing import Any

import polars as pl


class Record:
    def __init__(self, manifest: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> None:
        self.manifest = manifest
        """The contents of `run.json`."""
        self.tables = tables
        """Every table by name."""
