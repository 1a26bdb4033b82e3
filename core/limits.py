"""Size limits, far above real use. Larger input is refused before anything is allocated."""

MAX_ANTENNAS = 512
MAX_USERS = 256
MAX_PATHS = 4096
MAX_TARGETS = 32
MAX_SLOTS = 1_000_000
MAX_REGION_WAVELENGTHS = 2048
MAX_FILE_BYTES = 512 * 2**20
