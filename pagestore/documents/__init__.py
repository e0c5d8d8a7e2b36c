"""Every kind of file that can be a page, as HTML, so that one reader serves them all."""
