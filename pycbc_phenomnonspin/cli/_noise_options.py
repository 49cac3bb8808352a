"""The options that choose the noise of one or several detectors, in any subcommand."""

import argparse
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError, warn
from ._options import positive_float, positive_int

if TYPE_CHECKING:
    from ..noise import NoiseCurve

# The options that take one value for all detectors, or PREFIX:VALUE for each.
_FOR_EACH = (
    "low_frequency_cutoff",
    "high_frequency_cutoff",
    "psd_column",
    "psd_file_xml_ifo_string",
)


class _Source(NamedTuple):
    """One value of --psd-model, --psd-file or --asd-file."""

    option: str
    """Which of the three, with underscores."""
    prefix: str | None
    value: str

    def names(self) -> list[str]:
        """What may stand before the colon of a value that is meant for it alone."""
        return [self.prefix] if self.prefix else [self.value, Path(self.value).name]


def _source(option: str, word: str) -> _Source:
    """Split off the prefix, unless the colon is a part of a file's name."""
    prefix, _, value = word.partition(":")
    has_prefix = bool(value and re.fullmatch(r"\w+", prefix))
    if has_prefix and option != "psd_model":
        is_meant = re.fullmatch(r"[A-Z]\d", prefix) or os.path.lexists(value)
        has_prefix = bool(is_meant) and not os.path.lexists(word)
    return _Source(option, prefix, value) if has_prefix else _Source(option, None, word)


def _warn_of_repeat(option: str | None) -> None:
    warn(
        f"{option} is given more than once, and only the last counts; for several "
        f"detectors, list them all after one {option}"
    )


class _AddSources(argparse.Action):
    """Collects the three options' values in `noise_sources`, in the order given.

    As in PyCBC, an option may be repeated to add detectors with their prefixes.
    """

    def __call__(
        self, parser: Any, args: Any, words: Any, option: str | None = None
    ) -> None:
        given = [_source(self.dest, word) for word in words]
        earlier = [one for one in args.noise_sources if one.option == self.dest]
        kept = list(args.noise_sources)
        if earlier and not all(one.prefix for one in earlier + given):
            _warn_of_repeat(option)
            kept = [one for one in kept if one not in earlier]
        args.noise_sources = kept + given
        # The bare paths, so that no output can replace one of them.
        values = [one.value for one in args.noise_sources if one.option == self.dest]
        setattr(args, self.dest, values)


class _ForAllOrEach(argparse.Action):
    """Stores one value, or a dict from the words PREFIX:VALUE."""

    def __init__(self, *, convert: Callable[[str], Any], **options: Any) -> None:
        super().__init__(nargs="+", **options)
        self.convert = convert

    def __call__(
        self, parser: Any, args: Any, words: Any, option: str | None = None
    ) -> None:
        earlier = getattr(args, self.dest)
        is_for_all = len(words) == 1 and ":" not in words[0]
        if earlier is not None and (is_for_all or not isinstance(earlier, dict)):
            _warn_of_repeat(option)
            earlier = None
        try:
            value = self.convert(words[0]) if is_for_all else self._each(earlier, words)
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentError(self, str(error)) from None
        setattr(args, self.dest, value)

    def _each(self, earlier: dict[str, Any] | None, words: list[str]) -> dict[str, Any]:
        values = dict(earlier or {})
        for word in words:
            name, _, value = word.rpartition(":")
            if not name:
                raise argparse.ArgumentTypeError(
                    f"{word!r} has no prefix; pass one value for all detectors, or "
                    f"one such as H1:{value} for each"
                )
            if name in values:
                raise argparse.ArgumentTypeError(
                    f"the detector {name} is given twice or more; give each prefix once"
                )
            values[name] = self.convert(value)
        return values


def _model_option(text: str) -> tuple[str, float | str]:
    name, colon, value = text.partition(":")
    if not (name and colon and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME:VALUE")
    try:
        return name, float(value)
    except ValueError:
        return name, value


def add_noise_options(
    parser: argparse.ArgumentParser,
    default_model: str | None = "aLIGOZeroDetHighPower",
    several: str = "Several curves give the harmonic mean of their PSDs.",
) -> None:
    """Add the noise's sources and band; with no `default_model` one must be named.

    `several` is the sentence of the help that says what a network means here.
    """
    group = parser.add_argument_group(
        "noise",
        "Models and files may be mixed, each with a detector's prefix or without, as "
        f"in --psd-model H1:aLIGOZeroDetHighPower V1:AdvVirgo. {several} The other "
        "options take one value for all, or IFO:VALUE for each.",
    )
    source: dict[str, Any] = {"nargs": "+", "action": _AddSources}
    group.add_argument(
        "--psd-model",
        metavar="[IFO:]NAME",
        help="any PyCBC model, or the paper's InitialLIGO2007, Virgo2007 or "
        "AdvancedLIGO2007" + (f" (default: {default_model})" if default_model else ""),
        **source,
    )
    group.add_argument(
        "--psd-file",
        metavar="[IFO:]FILE",
        help="frequency (Hz) and PSD (1/Hz): a text table, LIGOLW XML, or PyCBC's HDF5 "
        "or .npy. A file that holds several detectors gives each prefix its own",
        **source,
    )
    group.add_argument(
        "--asd-file",
        metavar="[IFO:]FILE",
        help="the same with the ASD (1/sqrt(Hz))",
        **source,
    )
    group.add_argument(
        "--psd-column",
        action=_ForAllOrEach,
        convert=positive_int,
        metavar="[IFO:]N",
        help="the table's column that holds the PSD or ASD, counted from 1",
    )
    group.add_argument(
        "--psd-file-xml-ifo-string",
        action=_ForAllOrEach,
        convert=str,
        metavar="[IFO:]NAME",
        help="the detector, such as H1, in an XML or HDF5 file that holds several "
        "(default: the file's prefix)",
    )
    group.add_argument(
        "--psd-extra-args",
        nargs="+",
        type=_model_option,
        metavar="NAME:VALUE",
        help="options of a space detector's model, such as tdi:2.0",
    )
    group.add_argument(
        "--low-frequency-cutoff",
        action=_ForAllOrEach,
        convert=positive_float,
        metavar="[IFO:]HZ",
        help="start of the band (default: a file's first row; 20 for most models, 40 "
        "for InitialLIGO2007, 10 for AdvancedLIGO2007, 5 for ET and CE, 1e-4 in space)",
    )
    group.add_argument(
        "--high-frequency-cutoff",
        action=_ForAllOrEach,
        convert=positive_float,
        metavar="[IFO:]HZ",
        help="end of the band (default: the end of the curve)",
    )
    parser.set_defaults(default_psd_model=default_model, noise_sources=[])


def names_noise(args: argparse.Namespace) -> bool:
    """Whether the options name a model or a file, and do not leave the default."""
    return bool(args.noise_sources)


def cutoffs_from_args(args: argparse.Namespace) -> dict[str, Any]:
    """The two cutoffs as keywords of `noise_curve`: None, a number or a mapping."""
    return {
        "low_frequency_cutoff": args.low_frequency_cutoff,
        "high_frequency_cutoff": args.high_frequency_cutoff,
    }


def _check_options_apply(args: argparse.Namespace, sources: list[_Source]) -> None:
    """Refuse an option for a kind of source that is not among those given."""
    options = {source.option for source in sources}
    if args.psd_extra_args and "psd_model" not in options:
        raise InputError("--psd-extra-args needs --psd-model; leave it out")
    if options <= {"psd_model"}:
        refuse_file_options(args)


def refuse_file_options(args: argparse.Namespace) -> None:
    """Refuse the options that only a noise file takes, where none is given."""
    for name in "psd_column", "psd_file_xml_ifo_string":
        if getattr(args, name) is not None:
            option = name.replace("_", "-")
            raise InputError(f"--{option} needs --psd-file or --asd-file; leave it out")


def _settings(args: argparse.Namespace, sources: list[_Source]) -> list[dict[str, Any]]:
    """For each source, its value of each option in `_FOR_EACH`."""
    settings: list[dict[str, Any]] = [{} for _ in sources]
    has_prefixes = any(source.prefix for source in sources)
    for name in _FOR_EACH:
        given = getattr(args, name)
        is_one_word = isinstance(given, dict) and len(given) == 1
        if name == "psd_file_xml_ifo_string" and is_one_word and not has_prefixes:
            given = ":".join(*given.items())  # The colon is in a dataset's name.
        if not isinstance(given, dict):
            for setting in settings:
                setting[name] = given
            continue
        takers = [
            (source, setting)
            for source, setting in zip(sources, settings, strict=True)
            if name.endswith("cutoff") or source.option != "psd_model"
        ]
        for key, value in given.items():
            meant = [setting for source, setting in takers if key in source.names()]
            if not meant:
                known = ", ".join(source.names()[0] for source, _ in takers)
                raise InputError(
                    f"--{name.replace('_', '-')} names {key}, but it applies only to "
                    f"{known}; give {key} a curve, or leave its value out"
                )
            for setting in meant:
                setting[name] = value
    return settings


def _curve(
    source: _Source, setting: dict[str, Any], model_options: dict[str, Any]
) -> "NoiseCurve":
    from ..noise import noise_curve, read_asd_file, read_psd_file

    band = {name: value for name, value in setting.items() if name.endswith("cutoff")}
    if source.option == "psd_model":
        model = {source.prefix: source.value} if source.prefix else source.value
        return noise_curve(model, model_options=model_options, **band)
    read = read_psd_file if source.option == "psd_file" else read_asd_file
    return read(
        source.value,
        column=setting.get("psd_column"),
        detector=setting.get("psd_file_xml_ifo_string"),
        prefix=source.prefix,
        **band,
    )


def noise_from_args(args: argparse.Namespace) -> "NoiseCurve":
    """The curve or network that the options name, or else the default model."""
    from ..noise import noise_curve

    sources = args.noise_sources
    if not sources and args.default_psd_model is not None:
        sources = [_Source("psd_model", None, args.default_psd_model)]
    if not sources:
        raise InputError("no noise curve; pass --psd-model, --psd-file or --asd-file")
    _check_options_apply(args, sources)
    model_options = dict(args.psd_extra_args or ())
    curves = [
        _curve(source, setting, model_options)
        for source, setting in zip(sources, _settings(args, sources), strict=True)
    ]
    return curves[0] if len(curves) == 1 else noise_curve(curves)
