import gc
import os
import sys


def main() -> None:
    # Most of a start is imports. They make next to no garbage, and we use neither matrices nor pydantic's plugins.
    gc.disable()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    try:  # importing takes seconds on a small Pi, and click is not yet there to handle Ctrl-C
        from pixelspan import cli
    except KeyboardInterrupt:
        sys.exit(1)
    cli.main()


if __name__ == "__main__":
    main()
