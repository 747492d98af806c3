"""A family's closed forms and facts, put together from the rules, and their printing."""
