"""From samples to speeds and levels. Knows nothing of files, devices or weights."""
