"""Arguments, files, processes and the other plumbing that every stage shares."""
