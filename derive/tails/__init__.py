"""How heavy each tail of Q is, and so which moments exist."""
