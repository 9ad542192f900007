"""A torch device that computes on the CPU, and is as strict as a card.

Its tensors cannot become NumPy arrays or meet the host's. `COUNTS` has the kernels that it would launch, the bytes
that they read and write, and how often the host would wait for it.
"""

from collections import Counter
from functools import cache, partial

import torch
from torch.utils._pytree import tree_leaves, tree_map_only
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

aten, CPU = torch.ops.aten, torch.device("cpu")
COUNTS = Counter()
# The size of their result, or the result itself, is needed on the host.
WAITING = {aten._local_scalar_dense, aten.item, aten.is_nonzero, aten.equal, aten.nonzero, aten.masked_select}
WAITING |= {aten._unique2, aten.unique_dim}
INDEXING = {aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}
ALLOCATING = {aten.new_empty, aten.empty_like}
FACTORIES = (
    *(aten.empty.memory_format, aten.empty_strided.default, aten.full.default, aten.scalar_tensor.default),
    *(aten.arange.default, aten.arange.start, aten.arange.start_step, aten.linspace.default),
    *(aten.eye.default, aten.eye.m),
)


def _tensors(*nested):
    return [leaf for leaf in tree_leaves(nested) if isinstance(leaf, torch.Tensor)]


class CardTensor(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    @staticmethod
    def __new__(cls, values):
        with torch.inference_mode(False):
            layout = values.shape, values.stride(), values.storage_offset()
            tensor = torch.Tensor._make_wrapper_subclass(cls, *layout, dtype=values.dtype, device=card())
        tensor.values_on_host = values
        return tensor

    def __repr__(self):
        return f"CardTensor({self.values_on_host})"

    def data_ptr(self):
        ADDRESSES[self.values_on_host.data_ptr()] = self.values_on_host.nbytes
        return self.values_on_host.data_ptr()

    def tolist(self):
        return self.cpu().tolist()

    def numpy(self, force=False):
        if not force:
            raise TypeError("a card's tensor cannot become a NumPy array; copy it to the host first")
        return self.cpu().numpy()

    @classmethod
    def __torch_dispatch__(cls, operation, types, args=(), kwargs=None):
        kwargs, name = dict(kwargs or {}), operation.overloadpacket
        if name is aten.to and (done := operation.decompose(*args, **kwargs)) is not NotImplemented:
            return done
        # CUDA takes single numbers and indices from the host.
        operands = _tensors(args[0], args[2:]) if name in INDEXING else _tensors(args, kwargs)
        if name is not aten.copy_ and any(own.dim() and not isinstance(own, cls) for own in operands):
            raise RuntimeError(f"{operation} has tensors on two devices")
        goes_home = (kwargs.get("device") or card()).type == "cpu" or (
            name is aten.copy_ and not isinstance(args[0], cls)
        )
        is_masked = name in INDEXING and any(index.dtype == torch.bool for index in _tensors(args[1]))
        COUNTS["waits"] += goes_home or is_masked or name in WAITING

        changed = {id(own.values_on_host): own for own in _tensors(args, kwargs) if isinstance(own, cls)}
        args, kwargs = tree_map_only(cls, lambda own: own.values_on_host, (args, kwargs))
        result = operation(*args, **kwargs | ({"device": CPU} if "device" in kwargs else {}))
        if not (operation.is_view or name in ALLOCATING):
            COUNTS["launches"] += 1
            COUNTS["bytes"] += sum(
                min(own.nbytes, own.untyped_storage().nbytes()) for own in _tensors(args, kwargs, result)
            )
        if goes_home:
            return result
        is_in_place = operation._schema.is_mutable
        return tree_map_only(
            torch.Tensor, lambda own: changed[id(own)] if is_in_place and id(own) in changed else cls(own), result
        )


ADDRESSES = {}
"""The bytes at each address that a card's tensor has given out."""


def _made(factory, *args, **kwargs):
    COUNTS["launches"] += factory not in FACTORIES[:2]
    return CardTensor(factory(*args, **kwargs | {"device": CPU}))


def _copied_in(source, target, non_blocking=False):
    # A copy from ordinary host memory waits for the stream.
    COUNTS["waits"] += 1
    target.values_on_host.copy_(source)
    return target


@cache
def _registered():
    _setup_privateuseone_for_python_backend("card")
    library = torch.library.Library("aten", "IMPL")
    for factory in FACTORIES:
        library.impl(factory, partial(_made, factory), "PrivateUse1")
    library.impl("_copy_from", _copied_in, "PrivateUse1")
    return library


def card():
    _registered()
    return torch.device("card", 0)
