"""Where the `dithercodec` process starts: what has to happen before NumPy is imported."""

import gc
import os
import warnings


def main() -> None:
    # BLAS would start a spinning thread for each core. Chunks run in parallel here, as --threads says.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.filterwarnings("ignore", module="PIL")  # about EXIF, which it parses unasked and we only carry
    gc.disable()  # imports make many objects and no garbage
    try:
        from dithercodec import cli
    except KeyboardInterrupt:
        raise SystemExit("Aborted!") from None
    gc.freeze()
    gc.enable()
    cli.main()


if __name__ == "__main__":
    main()
