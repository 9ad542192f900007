"""A stand-in for the CUDA driver, behind the real cuda-bindings. It runs each launch on host threads.

It takes only an image that NVRTC has built, and holds each launch to the signature that NVRTC gives the kernel.
"""

import ctypes
import re
from ctypes import POINTER, c_char_p, c_int, c_uint, c_void_p
from functools import cache
from types import SimpleNamespace

from building import built
from simulated_card import ADDRESSES, COUNTS

from gspso.compiler.sources import fields, sources, struct_type
from gspso.swarm.native.blocks import block_for
from gspso.swarm.native.nvrtc import build
from gspso.swarm.native.variants import MAIN_FILE, Variant

NO_DEVICE, INVALID_VALUE, INVALID_IMAGE, INVALID_CONTEXT, NOT_FOUND = 100, 1, 200, 201, 500
MAJOR, MINOR = 75, 76
FIRST_CONTEXT = 1000
UNASKED_SHARED_BYTES, MOST_SHARED_BYTES, DYNAMIC_SHARED_SIZE = 48 * 1024, 99 * 1024, 8
ANY_VARIANT = Variant(False, False, False, tuple(dict.fromkeys(fields(MAIN_FILE, "Sizes"), 1).items()), 99)
STRUCTS = {"step": ("Pricing", "Flight"), "lead": ("Ranking",), "observe": ("Ranking",)}


@cache
def signatures():
    """The bytes of each kernel's arguments, from its PTX."""
    entries = re.findall(r"\.entry (\w+)\((.*?)\)", build(80, ANY_VARIANT, as_ptx=True).image.decode(), re.DOTALL)
    return {name: [int(size) for size in re.findall(r"\[(\d+)\]", arguments)] for name, arguments in entries}


@cache
def pointers(struct):
    """The fields that are addresses."""
    body = b"".join(sources(MAIN_FILE).values()).decode().partition(f"struct {struct} {{")[2].partition("}")[0]
    return re.findall(r"\*(\w+)", body)


def traffic(kernel, arguments):
    """In bytes, as if nothing stayed in a cache from one use to the next, but for the tables and the leader.

    Each tensor counts once, and twice if it is both read and written.
    """
    sizes = {name: ADDRESSES.get(getattr(own, name), 0) for own in arguments for name in pointers(type(own).__name__)}
    if kernel != "step":
        return 2 * sizes["leader"] + sizes["fitness"] + sizes["best_fitness"]
    # The congregator is another particle's position. A particle that is its own best reads its genes once more.
    twice = ("velocity", "best_position", "best_fitness", "position", "new_position", "scratch_memory")
    return sum(sizes.values()) + sum(sizes[name] for name in twice)


class Driver:
    """One for the process, since cuda-bindings looks the functions up once. `reset` plugs its cards in."""

    def __init__(self, folder):
        options = ("-shared", "-fPIC", "-Wl,-Bsymbolic")
        steady = built("stand_in.cpp", folder / "steady.so", *options, "-Wl,-soname,libcuda.so.1")
        self._folder, self._options, self._libraries = folder, options, {(): ctypes.CDLL(str(steady))}
        self._callbacks = {}
        self._finder = ctypes.CFUNCTYPE(c_void_p, c_char_p)(self._find)
        c_void_p.in_dll(self._libraries[()], "find_function").value = ctypes.cast(self._finder, c_void_p).value
        self._modules, self._functions, self.images, self._shared_bytes = [], [], {}, {}
        self.reset(cards=0)

    def reset(self, cards=2):
        self.cards, self.contexts, self.launches, self.faults = cards, [], [], []
        self.on_card, self.tamper = True, lambda launch: 0

    def _library(self, variant):
        if (definitions := tuple(variant.definitions)) not in self._libraries:
            path = self._folder / f"kernels{len(self._libraries)}.so"
            self._libraries[definitions] = ctypes.CDLL(str(built("stand_in.cpp", path, *self._options, *definitions)))
        return self._libraries[definitions]

    def _find(self, name):
        if (method := getattr(self, name.decode(), None)) is None:
            return None

        def guarded(*arguments):
            try:
                return method(*arguments) or 0
            except Exception as fault:
                self.faults.append(fault)
                return INVALID_VALUE

        kinds = method.__annotations__.values()
        callback = self._callbacks.setdefault(name, ctypes.CFUNCTYPE(c_int, *kinds)(guarded))
        return ctypes.cast(callback, c_void_p).value

    def cuInit(self, flags: c_uint):
        return NO_DEVICE * (not self.cards)

    def cuDeviceGetCount(self, count: POINTER(c_int)):
        count[0] = self.cards

    def cuDeviceGet(self, device: POINTER(c_int), ordinal: c_int):
        assert 0 <= ordinal < self.cards
        device[0] = ordinal

    def cuDeviceGetAttribute(self, value: POINTER(c_int), attribute: c_int, device: c_int):
        value[0] = {MAJOR: 8 + device, MINOR: 0}[attribute]

    def cuDevicePrimaryCtxRetain(self, context: POINTER(c_void_p), device: c_int):
        context[0] = FIRST_CONTEXT + device

    def cuCtxPushCurrent(self, context: c_void_p):
        self.contexts.append(context - FIRST_CONTEXT)

    def cuCtxPopCurrent(self, context: POINTER(c_void_p)):
        context[0] = FIRST_CONTEXT + self.contexts.pop()

    def cuModuleLoadData(self, module: POINTER(c_void_p), image: c_void_p):
        if not self.contexts:
            return INVALID_CONTEXT
        for (architecture, variant), known in self.images.items():
            # The first bytes say how long it is.
            is_same = all(ctypes.string_at(image, size) == known[:size] for size in (64, len(known)))
            if architecture == 80 + 10 * self.contexts[-1] and known.startswith(b"\x7fELF") and is_same:
                self._modules.append((self.contexts[-1], variant))
                module[0] = len(self._modules)
                return 0
        return INVALID_IMAGE

    def cuModuleGetFunction(self, function: POINTER(c_void_p), module: c_void_p, name: c_char_p):
        if name.decode() not in signatures():
            return NOT_FOUND
        self._functions.append((*self._modules[module - 1], name.decode()))
        function[0] = len(self._functions)
        return 0

    def cuFuncSetAttribute(self, function: c_void_p, attribute: c_int, value: c_int):
        assert attribute == DYNAMIC_SHARED_SIZE and value <= MOST_SHARED_BYTES
        self._shared_bytes[function] = value

    def cuLaunchKernel(
        self,
        function: c_void_p,
        blocks: c_uint, blocks_y: c_uint, blocks_z: c_uint,
        lanes: c_uint, lanes_y: c_uint, lanes_z: c_uint,
        shared_bytes: c_uint,
        stream: c_void_p,
        arguments: POINTER(c_void_p),
        extra: c_void_p,
    ):  # fmt: skip
        card, variant, kernel = self._functions[function - 1]
        assert self.contexts[-1:] == [card], "a module runs only in its own context"
        assert (blocks_y, blocks_z, lanes_y, lanes_z, extra) == (1, 1, 1, 1, None)
        assert blocks > 0 and lanes == block_for(variant).lanes
        assert shared_bytes <= self._shared_bytes.get(function, UNASKED_SHARED_BYTES)
        structs = [
            struct_type(MAIN_FILE, name).from_address(arguments[place]) for place, name in enumerate(STRUCTS[kernel])
        ]
        assert [ctypes.sizeof(own) for own in structs] == signatures()[kernel]
        for name, own in zip(STRUCTS[kernel], structs, strict=True):
            for field in fields(MAIN_FILE, name) if self.on_card else ():
                assert (getattr(own, field) in ADDRESSES) == (field in pointers(name)) or not getattr(own, field), field
        if kernel == "step":
            # The host's build reads these from the launch, and the card's has them as constants.
            sizes = struct_type(MAIN_FILE, "Sizes").from_address(structs[0].sizes)
            # Variants that differ only in a size which their code never reads have the same image.
            image = self.images[80 + 10 * card, variant]
            alike = [own for (_, own), known in self.images.items() if known == image]
            assert any(all(getattr(sizes, name) == value for name, value in own.sizes) for own in alike)
            assert shared_bytes == block_for(variant).shared_bytes
        self.launches.append(
            launch := SimpleNamespace(
                kernel=kernel, card=card, stream=stream, structs=structs, shared_bytes=shared_bytes
            )
        )
        if status := self.tamper(launch):
            return status
        COUNTS.update(launches=1, bytes=traffic(kernel, structs))
        # Fewer lanes give the same result, and far sooner.
        self._library(variant).launch(kernel.encode(), blocks, min(lanes, 2), ctypes.c_size_t(shared_bytes), arguments)
        return 0
