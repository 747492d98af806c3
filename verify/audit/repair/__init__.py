"""The smallest edit that makes a refuted formula true."""
