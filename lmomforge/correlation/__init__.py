"""Margins joined through normal variables, with a given correlation."""
