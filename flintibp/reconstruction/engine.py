"""The whole reconstruction, from a source of samples to exact functions."""

from collections.abc import Sequence

from ..algebra.rational import RationalFunction
from ..modular.random_streams import RandomStream
from ..sampling.sampler import Witness
from ..sampling.source import Source
from ..storage.functions import PackedFunctions
from .ansatz import find_ansatz
from .homogeneity import WithOne, find_scaling, homogenized
from .interpolation.grids import Grids
from .numerators.passes import find_numerators
from .numerators.results import Numerators

# Of a numerator's bounds. With fewer, the scan of its residues takes more samples than it can save.
_TERMS_WORTH_RESIDUES = 10_000


def reconstruct_functions(
    source: Source,
    rng: RandomStream,
    variables: Sequence[str],
    witness: Witness | None = None,
    weights: Sequence[int] | None = None,
    use_scaling: bool = True,
) -> PackedFunctions:
    """Each function is accepted once it has its value at the witness, which is sampled if none is given.

    `weights` hints at a scaling of the variables. Raises UnluckyError if other random choices should be tried; then
    turn `use_scaling` off, as the sampler may always divide by zero where a variable is one.
    """
    if use_scaling and len(variables) > 1 and (scaling := find_scaling(source, rng.branch("scaling"), weights)):
        smaller = Source(WithOne(source.sampler, scaling.axis), source.run, lambda: [*source.identity(), scaling.axis])
        others = [name for axis, name in enumerate(variables) if axis != scaling.axis]
        return homogenized(reconstruct_functions(smaller, rng.branch("smaller"), others), variables, scaling)
    witness = witness or source.witness(rng.branch("witness"))
    grids = Grids(rng, len(variables))

    def in_fewer_variables(inner: Source, rng: RandomStream, names: Sequence[str]) -> list[RationalFunction]:
        functions = reconstruct_functions(inner, rng, names, use_scaling=use_scaling)
        return [functions[number] for number in range(inner.sampler.function_count)]

    found = find_ansatz(source, grids, variables, in_fewer_variables)
    numerators, rest = Numerators(len(found.sizes)), found
    if len(variables) > 2 and found.sizes.max() > _TERMS_WORTH_RESIDUES:
        from .residues.solver import find_by_residues

        rest = found.without(
            find_by_residues(source, rng.branch("residues"), found, witness, numerators, in_fewer_variables)
        )
    if len(numerators.missing()):
        find_numerators(source, grids, rest, witness, numerators)
    return PackedFunctions(variables, *numerators.packed(), found.shifts, found.factors, found.powers)
