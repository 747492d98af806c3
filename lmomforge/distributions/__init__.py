"""Members of a family in doubles: their moments, functions and draws."""
