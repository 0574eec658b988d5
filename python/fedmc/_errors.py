"""The programs' failures and warnings, as Python's."""

import inspect
import os
import warnings


class FedmcError(Exception):
    """Any failure. `exit_status` is that of the command line."""

    __module__ = "fedmc"
    exit_status: int


class InputError(FedmcError, ValueError):
    """Bad options or data, or a file that cannot be read or written."""

    __module__ = "fedmc"
    exit_status = 2


class FederationError(FedmcError, RuntimeError):
    """The federation failed: a party refused, was lost, or could not be reached."""

    __module__ = "fedmc"
    exit_status = 3


class NumericalError(FedmcError, ArithmeticError):
    """The numbers failed."""

    __module__ = "fedmc"
    exit_status = 4


class FedmcWarning(UserWarning):
    """What the command line prints after `warning:`."""

    __module__ = "fedmc"


def warn(message: str) -> None:
    """Points at the first caller outside this package."""
    package = os.path.dirname(__file__)
    frame, level = inspect.currentframe(), 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FedmcWarning, stacklevel=level)


def error_for(exit_status: int, message: str) -> FedmcError:
    kinds: dict[int, type[FedmcError]] = {2: InputError, 4: NumericalError}
    return kinds.get(exit_status, FederationError)(message)


def report(messages: list[str], exit_status: int, failure: str) -> None:
    """The compiled part ends each call with this."""
    for message in messages:
        warn(message)
    if exit_status != 0:
        raise error_for(exit_status, failure)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
