"""A manuscript as it is: from its markup to the distributions that it defines, and its claims."""
