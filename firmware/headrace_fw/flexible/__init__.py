"""The loads whose hours may be chosen."""
