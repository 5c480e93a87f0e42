"""What a device and an executor keep for the work of passes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._errors import ShaderError
from .._native import call, ffi, lib
from .glsl import STAGE_NUMBERS
from .program import Program
from .programmable import blamed_on
from .recipe import Recipe, match
from .reflection import Member
from .uses import Slot, slots_of

if TYPE_CHECKING:
    from .._graph.graph import Graph
    from .._graph.passes import Pass
    from .._graph.plan import Plan


class DeviceShading:
    """The shaders and pipelines of one device."""

    def __init__(self, device: Any) -> None:
        handle = ffi.new("rg_shading **")
        call(lib.rg_shading_create, device, handle)
        self.handle = handle[0]

    def close(self) -> None:
        lib.rg_shading_destroy(self.handle)
        self.handle = ffi.NULL


class _NativeProgram:
    """An ``rg_program``, and the memory that its description points to."""

    def __init__(self, shading: DeviceShading, recipe: Recipe) -> None:
        self.recipe = recipe
        self.desc = desc = ffi.new("rg_program_desc *", recipe.fields)
        self._descriptors = desc.descriptors = ffi.new("rg_descriptor[]", recipe.descriptors)
        desc.descriptor_count = len(recipe.descriptors)
        self._push = desc.push = ffi.new("uint8_t[]", desc.push_bytes)
        self._uniforms = desc.uniforms = ffi.new("uint8_t[]", desc.uniform_bytes)
        self._code = []
        for stage, (spirv, entry) in recipe.spirv.items():
            words = ffi.new("uint32_t[]", len(spirv) // 4)
            ffi.memmove(words, spirv, len(spirv))
            desc.shaders[STAGE_NUMBERS[stage]] = (words, len(words), entry.encode())
            self._code.append(words)
        self._loaded: Mapping[Member, bytes] | None = None
        self.callback = ffi.new("rg_pass_callback *")
        handle = ffi.new("rg_program **")
        call(lib.rg_program_create, shading.handle, desc, handle)
        self.handle = handle[0]

    def load(self, values: Mapping[Member, bytes]) -> None:
        if values is self._loaded:
            return
        recipe = self.recipe
        places = [(self._push, member) for member in recipe.push]
        places += [(self._uniforms + base, member) for base, member in recipe.uniforms]
        if missing := dict.fromkeys(member.name for _, member in places if member not in values):
            raise ShaderError(
                f"no value is set for {', '.join(missing)}; call set({next(iter(missing))}=...), "
                "or read a buffer as uniform that is named after the block"
            )
        for member in values if recipe.backed else ():
            if member.name in recipe.backed and all(member != other for _, other in places):
                raise ShaderError(
                    f"'{member.name}' is set, but its block comes from the buffer "
                    f"'{recipe.backed[member.name]}'; put the value there"
                )
        for block, member in places:
            ffi.memmove(block + member.offset, values[member], len(values[member]))
        self._loaded = values


class _Matched:
    """A native program, with what it was matched from."""

    def __init__(self, native: _NativeProgram, key: tuple[Program, tuple[Slot, ...], str]) -> None:
        self.native = native
        self.key = key
        self.seen: tuple[object, object] = (None, None)  # the program and the plan


class FrameShading:
    """The stand-ins and programs of one executor."""

    def __init__(self, shading: DeviceShading) -> None:
        self._shading = shading
        self._provider = ffi.new("rg_pass_provider *")
        call(lib.rg_stand_ins_create, shading.handle, self._provider)
        self.provider = self._provider[0]
        self.failure: BaseException | None = None
        self._matched: dict[str, _Matched] = {}
        self._natives: list[_NativeProgram] = []

    def _match(self, pass_: "Pass", program: Program, plan: "Plan") -> _Matched:
        known = self._matched.get(pass_.name)
        if known and known.seen[0] is program and known.seen[1] is plan:
            return known
        key = (program, slots_of(pass_), pass_.queue)
        if not known or known.key != key:
            recipe, counts = match(*key)
            if known and known.native.recipe == recipe:
                native = known.native
            else:
                native = _NativeProgram(self._shading, recipe)
                self._natives.append(native)
            native.desc.counts = counts
            known = self._matched[pass_.name] = _Matched(native, key)
        known.seen = (program, plan)
        return known

    def callbacks(self, graph: "Graph", plan: "Plan") -> dict[int, Any]:
        """The ``rg_pass_callback *`` of each kept pass that has a program, by the pass's index."""
        tables = plan._tables
        culled = {getattr(tables.culled[i], "pass") for i in range(tables.culled_count)}
        callbacks, matched = {}, {}
        with graph._lock:
            for name, pass_ in graph.passes.items():
                if pass_._program is None or pass_._index in culled:
                    continue
                with blamed_on(name):
                    matched[name] = self._match(pass_, pass_._program, plan)
                    native = matched[name].native
                    native.load(pass_._values)
                callbacks[pass_._index] = native.callback
        self._matched = matched
        for entry in matched.values():
            lib.rg_program_lend(entry.native.handle, entry.native.callback)
        if len(self._natives) > len(matched):
            self._destroy_released()
        return callbacks

    def _destroy_released(self) -> None:
        natives, self._natives = self._natives, []
        for native in natives:
            if lib.rg_program_is_lent(native.handle):
                self._natives.append(native)
            else:
                lib.rg_program_destroy(native.handle)

    def close(self) -> None:
        while self._natives:
            lib.rg_program_destroy(self._natives.pop().handle)
        self._matched = {}
        lib.rg_stand_ins_destroy(self._provider)
