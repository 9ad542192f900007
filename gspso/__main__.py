"""`python -m gspso`."""

import gc
import sys
import time

if __name__ == "__main__":
    began = time.monotonic()
    # The imports make a million lasting objects. Searching them for garbage, also at exit, costs a second.
    gc.set_threshold(1_000_000)
    from gspso.cli.early import begin_early

    begin_early(sys.argv[1:])
    from gspso.cli.exit_status import run_and_exit
    from gspso.cli.hydra_app import main

    try:
        run_and_exit(lambda: main(began))
    finally:
        gc.freeze()
