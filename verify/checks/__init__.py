"""A family's formulas and generated code against the oracle."""
