"""The cases in which a statement is tried."""
