"""A formula's value in balls, with its sums, integrals, derivatives and series."""
