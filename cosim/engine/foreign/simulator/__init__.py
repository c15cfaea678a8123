"""An existing mosaik simulator, in a small world of its own."""
