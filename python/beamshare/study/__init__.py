"""The paper's evaluation on any site: a sweep over power, sensing window and method."""
