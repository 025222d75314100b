"""Prices, weather and outage times from services. Each service is one module.

Only `refresh` uses the network. Everything else reads the replies that it has kept.
"""

from headrace.read.feeds.cache import ReplyCache
from headrace.read.feeds.catalogue import SERVICES
from headrace.read.feeds.feed import Feed, Place, PriceFeed
from headrace.read.feeds.fetching import Attempt, refresh

__all__ = ["SERVICES", "Attempt", "Feed", "Place", "PriceFeed", "ReplyCache", "refresh"]
