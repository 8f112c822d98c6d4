"""Ready-made headless flowgraphs."""
