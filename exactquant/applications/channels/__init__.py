"""Sending the code over a channel: matching its input, noise, and feedback."""

from exactquant.applications.channels.channel import Channel
from exactquant.applications.channels.matching import Capacity, capacity
from exactquant.applications.channels.noisy import ChannelQuantizer, restore
from exactquant.applications.channels.parser import as_channel
from exactquant.applications.channels.scheme import Feedback, feedback

__all__ = ["Capacity", "Channel", "ChannelQuantizer", "Feedback", "as_channel", "capacity", "feedback", "restore"]
