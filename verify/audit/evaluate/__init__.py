"""Whether a statement holds in one case, and whether a failure is vouched for."""
