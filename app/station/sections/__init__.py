"""The optional sections that concern a whole station: facility, dispatch, selector and history."""
