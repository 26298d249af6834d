"""From templates to HTML, and the shell around every page."""
