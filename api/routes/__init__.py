"""The routes, by subject. They turn requests into calls, and hold no logic of their own."""
