"""Builds the firmware for one site: one module, with only what that site can use.

docs/architecture.md lists the steps, and what they ask of the firmware's source.
"""
