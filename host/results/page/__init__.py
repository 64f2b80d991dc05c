"""The style, scripts and templates of the pages."""
