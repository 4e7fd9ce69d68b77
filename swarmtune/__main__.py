"""The `swarmtune` command, and `python -m swarmtune`."""

from tuning.cli import main

__all__ = ["main"]

if __name__ == "__main__":
    main()
