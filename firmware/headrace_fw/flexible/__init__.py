"""Moving the load: flexible loads, and the month's peak."""
