"""Small families of integrals."""

from flintibp import Family

TWO_POINT = {"external_momenta": ["p"], "scalar_products": {"p^2": "s"}}
MASSLESS_BOX = {
    "external_momenta": ["p1", "p2", "p3"],
    "scalar_products": {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": "t", "(p1+p3)^2": "-s-t"},
}


def tadpole():
    return Family("T", ["k"], [("k", "m2")])


def bubble(name="B", **changes):
    return Family(name, ["k"], ["k", "k+p"], **TWO_POINT, **changes)


def massive_bubble(first="m2", second="m2", name="B"):
    return Family(name, ["k"], [("k", first), ("k+p", second)], **TWO_POINT)


def kite():
    return Family("K", ["k", "l"], ["k", "l", "l+p", "k+p", "k-l"], **TWO_POINT)


def box(**changes):
    return Family("box", ["k"], ["k", "k+p1", "k+p1+p2", "k+p1+p2+p3"], **MASSLESS_BOX, **changes)


def double_box():
    lines = ["k", "k+p1", "k+p1+p2", "k-l", "l", "l+p1+p2", "l+p1+p2+p3", "k+p1+p2+p3", "l+p1"]
    return Family("db", ["k", "l"], lines, **MASSLESS_BOX, top_sectors=[127])


def banana(*masses):
    lines = [*zip(["k", "l", "q", "k+l+q+p"], masses), "k+l", "k+q", "k+p", "l+p", "q+p"]
    return Family("b", "k l q", lines, external_momenta="p", scalar_products={"p^2": 17})
