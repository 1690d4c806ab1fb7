"""Which names of families and variables may stand in a table, and which its reader would misread."""

import re
import warnings
from collections.abc import Iterable

from ..errors import InputError, NameWarning

_SHOWN = 6
# Reading the table would run these.
_MATHEMATICA_COMMANDS = frozenset(
    re.findall(
        r"\w+",
        """Abort Begin BeginPackage Break Clear ClearAll Close Continue CreateDirectory CreateFile DeleteDirectory
        DeleteFile Dialog Echo End EndPackage Exit Export Get Goto Import Input InputString Install Interrupt Needs
        Out Pause Print Put Quit Read Remove Return Run RunProcess Save Set Throw ToExpression While Write""",
    )
)
# These are built in, so they may evaluate or refuse a value. The list holds those that one might pick for a name.
_MATHEMATICA_SYMBOLS = frozenset(
    re.findall(
        r"\w+",
        """C D E I K N O Abs All And Arg Array Axis Back Below Beta Binomial Block Bottom Box Cap Catalan Center Circle
        Complex Cone Cos Cosh Cot Cross Csc Cube Cup Degree Del Delete Det Diagonal Diamond Disk Div Divide Do Dot Dt
        Equal Erf EulerGamma Exp Factor False First Floor For Full Function GCD Gamma Grad Graph Head If Im In Infinity
        Inner Integer Integrate LCM Large Last Left Length Level Limit Line List Log Map Max Mean Min Minus Mod Module
        Names None Norm Not Null Off On Or Order Outer Part Pi Plus Point PolyLog Polygon Power Prime Prism Product
        Range Rational Re Real Rest Right Root Round Rule Scale Sec Series Sign Sin Sinh Slot Small Span Sphere Sqrt
        Square Star Subtract Sum Table Tan Tanh Tetrahedron Times Top Total Tr Tree Triangle True Tube Up Vee Wedge Xor
        Zeta""",
    )
)
_RESERVED = {"mathematica": _MATHEMATICA_COMMANDS, "form": frozenset({"num", "den"})}


def check_words(words: Iterable[str], format: str) -> None:
    """Refuse a family or variable that would be code in a table."""
    for word in words:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", word):
            raise InputError(f"{word!r} cannot be a name in a table; expected a letter, then letters, digits or _")
        if word in _RESERVED.get(format, ()):
            raise InputError(
                f"{word!r} cannot be a name in a {format} table; rename it, or write Kira's format or JSON"
            )


def warn_of_words(words: Iterable[str], format: str) -> None:
    """Warn of the names that the reading program gives a meaning of its own."""
    distinct = sorted(set(words))
    underscored = [word for word in distinct if "_" in word]
    if format == "mathematica":
        _warn("Mathematica reads an underscore as a pattern", underscored)
        _warn("Mathematica gives a built-in meaning to a name", [x for x in distinct if x in _MATHEMATICA_SYMBOLS])
    elif format == "form":
        _warn("FORM keeps the underscore for its own names", underscored)


def _warn(reason: str, words: list[str]) -> None:
    if words:
        shown = ", ".join(words[:_SHOWN]) + ", ..." * (len(words) > _SHOWN)
        warnings.warn(f"{reason}; rename before loading the table there: {shown}", NameWarning, stacklevel=5)
