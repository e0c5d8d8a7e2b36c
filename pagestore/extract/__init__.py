"""The steps from journals to tables of pages and links, each a function over one part."""
