"""The noise and the checkpoint of the commands that work with a bank."""

import argparse
from typing import TYPE_CHECKING

from .._support.checkpoint import TemporaryPath
from .._support.files import is_stream, real_path
from ..errors import InputError
from ._noise_options import (
    cutoffs_from_args,
    names_noise,
    noise_from_args,
    refuse_file_options,
)
from ._options import as_option

if TYPE_CHECKING:
    from ..bank import Bank
    from ..noise import NoiseCurve


def checkpoint_from_args(args: argparse.Namespace) -> TemporaryPath | None:
    """The checkpoint that was named, or else one beside the output file."""
    path = args.checkpoint_file
    if not path and args.output_file and not is_stream(args.output_file):
        path = f"{args.output_file}.checkpoint"
    if not path:
        return None
    for name, value in vars(args).items():
        if name == "checkpoint_file" or not name.endswith(("_file", "_files")):
            continue
        for other in value if isinstance(value, list) else [value]:
            if isinstance(other, str) and real_path(other) == real_path(path):
                raise InputError(
                    f"{path} is the {as_option(name)}, and no checkpoint; pass another "
                    "--checkpoint-file"
                )
    return TemporaryPath(path)


def bank_noise_from_args(args: argparse.Namespace, bank: "Bank") -> "NoiseCurve":
    """The curve of the options, with the bank's models and band as defaults."""
    from ..bank import bank_noise, in_band_of

    cutoffs = cutoffs_from_args(args)
    model_options = dict(args.psd_extra_args or ())
    if names_noise(args):
        low, high = cutoffs.values()
        return in_band_of(bank, noise_from_args(args), low, high, model_options)
    refuse_file_options(args)
    return bank_noise(bank, **cutoffs, model_options=model_options)
