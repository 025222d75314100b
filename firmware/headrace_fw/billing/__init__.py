"""The parts of a bill that go by the calendar month: its peak, and its totals."""
