"""From readings to corrections. Knows nothing of files, devices or samples."""
