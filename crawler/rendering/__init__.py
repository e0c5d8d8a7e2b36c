"""`--render`: pages as Chromium builds them. The browser has no network; the crawler fetches for it."""
