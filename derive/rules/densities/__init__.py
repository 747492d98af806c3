"""The rules for a distribution that is declared in x. No rule knows of any family."""
