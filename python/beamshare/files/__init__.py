"""Readers and writers. Bad content raises InputError naming the file, the place and the cause."""
