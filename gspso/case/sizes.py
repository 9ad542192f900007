"""Sizes beyond which input is refused at once. All lie well above a year of 1,000 units."""

MAX_HOURS = 100_000
MAX_STEPS = 12 * MAX_HOURS
MAX_ASSETS = 10_000
# Of a PyPSA network, with its buses and lines.
MAX_COMPONENTS = 200_000
MAX_ASSET_HOURS = 100_000_000
MAX_FILE_BYTES = 256 * 2**20
MAX_LOTS = 2**18
MAX_NESTING = 32
MAX_VALUES = 50_000_000
# Of a table. A small file may stand for far more, by packing or by repeating.
MAX_ROWS = 4_000_000
MAX_CELLS = MAX_FILE_BYTES // 8
