"""Life without the laptop: learn how the site differs from its forecast, and plan again.

Only a board with ulab, and the memory to spare, gets these modules.
They allocate, so they run between ticks.
"""
