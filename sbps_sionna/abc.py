"""The classes that you subclass to bring a part of your own."""

from sbps_sionna.channels.base import Channel
from sbps_sionna.codes.base import Code
from sbps_sionna.matchers.base import Matcher
from sbps_sionna.shapers.base import Shaper

__all__ = ["Channel", "Code", "Matcher", "Shaper"]
