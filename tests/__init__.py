import os
import sys

# Without cached bytecode, every process that a test starts would compile the whole service again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
