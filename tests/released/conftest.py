collect_ignore = ["samples"]  # the stored plugin has tests of its own
