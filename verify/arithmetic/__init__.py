"""Balls, private precisions and decimals, with no knowledge of any family."""
