"""From a file in LaTeX, Rd, reStructuredText or Markdown to the document that it holds."""
