"""The control rules. Each looks at the plant and the slot, and sets the tick's `Request`."""
