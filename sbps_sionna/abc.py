"""The classes that you subclass to bring a part of your own."""

from sbps_sionna._codes.base import Code
from sbps_sionna._matchers.base import Matcher
from sbps_sionna._shapers.base import Shaper
from sbps_sionna.channels.base import Channel
from sbps_sionna.demappers.base import Demapper

__all__ = ["Channel", "Code", "Demapper", "Matcher", "Shaper"]
