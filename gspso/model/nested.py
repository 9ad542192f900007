"""Named tuples of tensors, nested to any depth, as flat lists and back."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from torch import Tensor
from torch.utils._pytree import tree_leaves, tree_map_only

Nested = TypeVar("Nested")


def tensors_in(nested: object) -> list[Tensor]:
    """In the order of the fields."""
    return [leaf for leaf in tree_leaves(nested) if isinstance(leaf, Tensor)]


def with_tensors(nested: Nested, tensors: Iterable[Tensor]) -> Nested:
    """`nested` with `tensors` in the place of its own."""
    given = iter(tensors)
    return mapped(lambda _: next(given), nested)


def mapped(function: Callable[[Tensor], Tensor], nested: Nested) -> Nested:
    """`nested` with `function` applied to each of its tensors."""
    return tree_map_only(Tensor, function, nested)
