"""A made-up lab with known truth, for the demo and the tests. It shares no geometry with the code that it tests."""
