"""Files in and out: recordings, tables and the job file."""
