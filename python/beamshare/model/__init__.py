"""The world, what the secondary knows of it, and what it may do. No files, no scheduler."""
