"""`headrace serve`: the board's poller, its page and API, and its link to Home Assistant."""
