"""History: every scan's readings and values, from the results streams to SQL and back."""
