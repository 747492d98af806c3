"""From a family's file to its quantile function and its domain."""
