"""Every source that `populace fetch` knows."""

from populace.sources import maps, society, wpp
from populace.sources.source import Source

SOURCES: tuple[Source, ...] = (*wpp.SOURCES, *maps.SOURCES, *society.SOURCES)
