"""Sizes past which input is refused at once. docs/limits.md lists them."""

SCENARIO_BYTES = 4 * 2**20
YAML_DEPTH = 40
YAML_VALUES = 2_000_000  # counted with aliases expanded
COMPONENTS = 500
MEMBERS = 1_000_000
STEPS = 20_000_000
LOOP_ROUNDS = 10_000  # in one step
DATA_FILE_BYTES = 2**30
DATA_VALUES = 500_000_000  # in a table, which may be packed tightly or be mostly empty
DATA_PARTS = 10_000  # files in an archive, or tables in a file
TREE_BYTES = 200 * 2**20  # of XML or JSON
TREE_DEPTH = 40
SPREAD_VALUES = 50_000_000  # that a workbook, XML or JSON may stand for, the empty ones included
