"""From a claims file to claims of each kind, and from a claim to a statement."""
