"""A process that a solver spawns runs this, where it would have run the user's script again."""

import os
import pickle
from pathlib import Path

from tuning.targets.function.pickled import FILE_VARIABLE

if __name__ == "__mp_main__":
    pickle.loads(Path(os.environ[FILE_VARIABLE]).read_bytes()).open(globals())
