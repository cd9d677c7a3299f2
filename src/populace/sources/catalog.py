"""Every source that `populace fetch` knows."""

from populace.sources import wpp
from populace.sources.source import Source

SOURCES: tuple[Source, ...] = (*wpp.SOURCES,)
