"""Reading what comes from outside: TOML documents, users' data files and live services.

Nothing here knows what a site is. Only `feeds` uses the internet.
"""
