"""The parser of the options, which reports each mistake in one line."""

import argparse
import os
import re
import shlex
import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..errors import OutputError, suggestion


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, with the nearest option or subcommand."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)
        # Python before 3.14 takes a value such as -1e3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        flush_output()
        super().exit(status, message)

    def print_help(self, file: Any = None) -> None:
        if file is not None:
            super().print_help(file)
        else:  # argparse would pass over a failure to write a long help.
            flush_output(self.format_help())

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")

    def refuse_unknown_options(self, words: Sequence[str]) -> None:
        # For a misspelt required option, argparse would say only that it is missing.
        known = list(self._option_string_actions)
        for option, _ in _options_in(words):
            if option not in known:
                self.error(f"unknown option {option}{suggestion(option, known)}")

    def repeated_options(self, words: Sequence[str]) -> list[str]:
        """A warning for each option that loses values because it is given again."""
        uses = defaultdict(list)
        for option, values in _options_in(words):
            uses[self._option_string_actions[option]].append(values)
        messages = []
        for action, (*earlier, last) in uses.items():
            # Other kinds of action are flags, keep every value, or warn by themselves.
            if not earlier or not isinstance(action, argparse._StoreAction):
                continue
            option = action.option_strings[0]
            ignored = shlex.join(value for values in earlier for value in values)
            remedy = "give it once"
            if action.nargs in ("+", "*"):
                remedy = f"list all values after one {option}"
            messages.append(
                f"{option} is given more than once, and only the last counts: "
                f"{shlex.join(last) or 'no value'}, in place of "
                f"{ignored or 'no value'}; {remedy}"
            )
        return messages


def _options_in(words: Sequence[str]) -> list[tuple[str, list[str]]]:
    """Each option among `words`, with the values that follow it."""
    options = []
    for word in words:
        if word.startswith("--"):
            option, equals_sign, value = word.partition("=")
            options.append((option, [value] if equals_sign else []))
        elif options:
            _, values = options[-1]
            values.append(word)
    return options


def flush_output(text: str = "") -> None:
    """Print what is pending and `text` now: a failure at the exit is a traceback."""
    try:
        print(text, end="", flush=True)
    except OSError as error:
        with Path(os.devnull).open("w") as nowhere:  # Python would try again.
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise OutputError(error.errno, error.strerror, "standard output") from None
