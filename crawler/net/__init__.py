"""How a request reaches a server: politely, with the right credentials, and only at allowed addresses."""
