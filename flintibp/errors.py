"""Every error and warning that flintibp raises."""


class FlintIBPError(Exception):
    """The base of every error that flintibp raises."""


class InputError(FlintIBPError, ValueError):
    """The input is malformed or outside what flintibp handles. The message names the place."""


class CheckpointError(InputError):
    """The checkpoint belongs to another problem, to a live run or to a newer flintibp."""


class LimitError(FlintIBPError):
    """The result would need more samples or memory than the options allow."""


class CheckError(FlintIBPError):
    """A result failed an independent check, so it was not returned."""


class PrecisionError(FlintIBPError):
    """The digits that were asked for could not be confirmed, so no value was returned."""


class PoleError(FlintIBPError):
    """A coefficient has no value at some of the points. The values at the others were written."""


class OutputError(FlintIBPError, OSError):
    """A file could not be written. What was there before is untouched."""


class ClusterError(FlintIBPError):
    """The scheduler could not be reached, or its workers cannot run flintibp."""


class UnluckyError(FlintIBPError, ArithmeticError):
    """The chosen prime or point hits a zero that the general case does not have."""


class UnreducedWarning(UserWarning):
    """An integral in the result may not be a master: wider seeds could reduce it."""


class CheckpointWarning(UserWarning):
    """None of a checkpoint's samples could be used, so all were taken anew."""


class NameWarning(UserWarning):
    """The program that reads a table would take a name in it for something else."""


class JobWarning(UserWarning):
    """A part of a Kira project or a FIRE config was not used as it stands. The message says which, and why."""


class BasisWarning(UserWarning):
    """No masters were found for which d splits off in every denominator."""


class PoleWarning(UserWarning):
    """A coefficient has no value at one of the points."""
