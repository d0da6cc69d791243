"""The largest inputs that are taken. Each limit is well above real use."""

# Above any sound card or logger. A resampler would stall on a damaged header that claims more.
MAX_RATE_HZ = 10e6
# A balancing run lasts a minute or two. Time and memory grow in step with its length.
MAX_DURATION_S = 3600.0
# Channels that one file may hold, and sensors that are analysed in one run.
MAX_CHANNELS, MAX_SENSORS = 256, 32
# Seconds of all the sensors of one file together: 230 MB once decimated.
MAX_SENSOR_SECONDS = 7200.0
# Text, TDMS and UFF signals are read whole, and so is a table in a zip once unpacked.
MAX_SIGNAL_BYTES = 400_000_000
# The solver's arrays grow with the highest plane named.
MAX_PLANES = 100
# ROSS inverts a full matrix for each speed and order, which takes seconds at this size.
MAX_MODEL_BYTES, MAX_MODEL_ELEMENTS, MAX_MODEL_SPEEDS = 10_000_000, 400, 50
