"""Reads the values at points as Mathematica would, without the package's help."""

import json
import re
from fractions import Fraction


def read_lists(path):
    """Kira 3.0's layout, as the prime and a dictionary from each point to its table."""
    text = re.sub(r"\w+\[[-\d,]+\]|-?\d+(?:/\d+)?", lambda match: f'"{match[0]}"', path.read_text())
    prime, *points = json.loads(text.replace("{", "[").replace("}", "]"))
    return int(prime), {
        tuple(map(Fraction, point)): {target: {m: Fraction(value) for m, value in terms} for target, *terms in rules}
        for point, rules in points
    }


def as_texts(table):
    return {str(target): {str(master): value for master, value in rule.items()} for target, rule in table.items()}
