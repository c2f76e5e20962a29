"""Cost models, their presets and their numeric tables."""

from gedsearch.costs.catalog import CostSpec, detect, resolve
from gedsearch.costs.definition import from_definition
from gedsearch.costs.model import CostModel

__all__ = ["CostModel", "CostSpec", "detect", "from_definition", "resolve"]
