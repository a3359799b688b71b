"""Scattering by a penetrable medium and an obstacle in the whole plane.

The scattered field is solved for in a box that holds a circle around them. Around that lies a
perfectly matched layer of constant complex stretch, deep enough for the tolerance at any angle of
incidence. Outside the circle the field is a series of Hankel functions.
"""

from .scatterer import Scatterer
from .wave import Wave

__all__ = ["Scatterer", "Wave"]
