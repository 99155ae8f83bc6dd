"""A problem as the engines see it: arrays in one of a few forms, with no goal and no constraint left in them."""

from gpuge.model.cost_transform import CostTransform
from gpuge.model.forms import Form, MinMax, MinSum, SetCover
from gpuge.model.model import Model
from gpuge.model.solution import Solution

__all__ = ["CostTransform", "Form", "MinMax", "MinSum", "Model", "SetCover", "Solution"]
