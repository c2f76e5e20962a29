"""Named ways to bound the distance of one pair. The classes of their options are public."""

from gedsearch.methods.options import (
    AStarOptions,
    BeamOptions,
    BpBeamOptions,
    GnccpOptions,
    IbpBeamOptions,
    IpfpOptions,
    KRefineOptions,
    LagrangianOptions,
    LpOptions,
    MultiStartOptions,
    SbpBeamOptions,
)
from gedsearch.milp.options import LocBraOptions, VplsLocBraOptions, VplsOptions

__all__ = [
    "AStarOptions",
    "BeamOptions",
    "BpBeamOptions",
    "GnccpOptions",
    "IbpBeamOptions",
    "IpfpOptions",
    "KRefineOptions",
    "LagrangianOptions",
    "LocBraOptions",
    "LpOptions",
    "MultiStartOptions",
    "SbpBeamOptions",
    "VplsLocBraOptions",
    "VplsOptions",
]
