"""Each parser, with the seeds that it starts from. All seeds are made up."""

from fuzzing.cases import Target
from fuzzing.targets import (
    geography,
    importers,
    labels,
    scenarios,
    sections,
    stored,
    stride,
    tables,
)

TARGETS: dict[str, Target] = {
    **labels.TARGETS,
    **tables.TARGETS,
    **scenarios.TARGETS,
    **sections.TARGETS,
    **importers.TARGETS,
    **stride.TARGETS,
    **geography.TARGETS,
    **stored.TARGETS,
}
