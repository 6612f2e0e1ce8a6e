"""`localdep calibrate`: simulate once, to test many files of about one size."""

from argparse import Namespace

from localdep import calibrate
from localdep.cli.arguments import library_options
from localdep.cli.destinations import check_destinations
from localdep.runtime.errors import InputError


def run(args: Namespace) -> None:
    """Save a calibration for samples of `args.n` rows."""
    check_destinations({"--output": args.output}, [])
    if not args.output.lower().endswith(".npz"):
        raise InputError(f"--output {args.output} must end in .npz, the format of a calibration")
    calibration = calibrate(args.n, **library_options(args))
    calibration.save(args.output)
    print(
        f"Saved the calibration for {calibration.n:,} rows and {calibration.k} cells a side "
        f"as {args.output}. Use it with: localdep test FILE FORMULA --calibration {args.output}"
    )
