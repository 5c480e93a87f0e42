"""The methods that say what a pass does."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import DTypeLike

from .._arguments import choice, did_you_mean, flag, real, shown, whole
from .._errors import Error, InputError, ShaderError, UseError
from .linking import check_linking
from .program import Drawing, Program, Target
from .reflection import Member
from .sampler import Sampler, as_sampler
from .shader import Shader, ShaderSource, compiled
from .values import packed
from .vocabulary import BLENDS, COMPARISONS, CULL_MODES, FILTERS, INDEX_TYPES, TOPOLOGIES, WINDINGS

if TYPE_CHECKING:
    from .._graph.passes import Pass
    from .._graph.resource import Resource

    Named = Resource | str

Samplers = Sampler | str | Mapping[str, Sampler | str] | None
Counts = int | Sequence[int] | None

_UINT32_MAX = 2**32 - 1

_COVER = Shader(
    """layout(location = 0) out vec2 uv;
    void main() {
        uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
        gl_Position = vec4(uv * 2.0 - 1.0, 1.0, 1.0);
    }""",
    name="of fullscreen()",
)


@contextmanager
def blamed_on(pass_name: str) -> Iterator[None]:
    """Starts the message of any error of the library with the pass's name."""
    prefix = f"pass '{pass_name}'"
    try:
        yield
    except Error as error:
        if not str(error).startswith(prefix):
            error.args = (f"{prefix}: {error}",)
        raise


def _items(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else [value]


def _counts(value: Any, what: str) -> tuple[int, ...] | None:
    if value is None:
        return None
    if not 1 <= len(_items(value)) <= 3:
        raise InputError(f"{what} must be one to three numbers, not {shown(value)}")
    return tuple(whole(count, what, 0, _UINT32_MAX) for count in _items(value))


def _vertex_dtype(value: Any) -> np.dtype[Any]:
    try:
        dtype: np.dtype[Any] = np.dtype(value)
    except (TypeError, ValueError):
        dtype = np.dtype(float)
    if not dtype.names or not dtype.itemsize or dtype.hasobject:
        raise InputError(f"a vertex_layout must be a structured dtype, not {shown(value)}")
    return dtype


def _variable_name(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f"a shader variable goes by its name, not by {shown(name)}")
    return name


def _for_each(
    option: Any, key: Callable[[Any], str], value: Callable[[Any], Any]
) -> tuple[tuple[str | None, Any], ...]:
    """An option that is one value for all, or a dict."""
    if isinstance(option, Mapping):
        return tuple((key(name), value(item)) for name, item in option.items())
    return () if option is None else ((None, value(option)),)


class Programmable:
    """The base class of ``Pass``. A pass that is given no work runs as a stand-in.

    Each method but ``set`` replaces the pass's earlier work. Shaders are compiled at once, and
    matched to the pass's uses when it is run.
    """

    _program: Program | None = None
    _callback: Callable[..., object] | None = None
    # Replaced, never changed, so that a frame being recorded sees one consistent state.
    _values: Mapping[Member, bytes] = {}

    @property
    def _pass(self) -> "Pass":
        return cast("Pass", self)

    def compute(
        self,
        shader: ShaderSource,
        *,
        threads: Counts = None,
        groups: Counts = None,
        bind: Mapping[str, Any] | None = None,
        samplers: Samplers = None,
    ) -> Self:
        """Dispatches a compute shader.

        There is a thread for each texel of the first image that the pass writes, or for each item
        of its first output array if it has buffers only, unless ``threads``, ``groups`` or an
        indirect buffer says otherwise. Variables take the resources that they are named after, or
        those in ``bind``.
        """
        with blamed_on(self._pass.name):
            self._need_kind("compute", "compute()")
            if threads is not None and groups is not None:
                raise InputError("give either threads or groups")
            program = Program(
                "compute",
                (compiled(shader, "compute"),),
                threads=_counts(threads, "threads"),
                groups=_counts(groups, "groups"),
            )
            return self._shade(program, bind, samplers)

    def fullscreen(
        self,
        fragment: ShaderSource,
        *,
        blend: "str | Mapping[Named, str] | None" = None,
        depth_test: str = "always",
        bind: Mapping[str, Any] | None = None,
        samplers: Samplers = None,
    ) -> Self:
        """Runs a fragment shader on every texel of the attachments, at depth 1.

        It may take ``in vec2 uv``, which is (0, 0) at the top left corner.
        """
        with blamed_on(self._pass.name):
            self._need_kind("graphics", "fullscreen()")
            modules = (compiled(_COVER, "vertex"), compiled(fragment, "fragment"))
            drawing = self._drawing(True, depth_test, blend)._replace(items=3)
            return self._shade(Program("draw", modules, drawing=drawing), bind, samplers)

    def draw(
        self,
        vertex: ShaderSource,
        fragment: ShaderSource | None = None,
        *,
        count: int | None = None,
        instances: int | None = None,
        topology: str = "triangles",
        vertex_layout: "DTypeLike | Mapping[Named, DTypeLike] | None" = None,
        per_instance: "Named | Sequence[Named]" = (),
        index_type: DTypeLike = "uint32",
        cull: str = "none",
        front: str = "counter_clockwise",
        wireframe: bool = False,
        depth_test: str = "less_equal",
        depth_bias: tuple[float, float] = (0, 0),
        blend: "str | Mapping[Named, str] | None" = None,
        bind: Mapping[str, Any] | None = None,
        samplers: Samplers = None,
    ) -> Self:
        """Draws from the buffers that the pass reads as vertex, index and indirect.

        ``count`` is of indirect commands, or else indices, or else vertices, and defaults to all
        that the buffer holds. A vertex buffer holds the shader's inputs tightly packed, unless
        ``vertex_layout`` gives a structured dtype whose fields are named after them.
        ``depth_bias`` is a constant and a slope factor.
        """
        with blamed_on(self._pass.name):
            self._need_kind("graphics", "draw()")
            modules = [compiled(vertex, "vertex")]
            modules += [] if fragment is None else [compiled(fragment, "fragment")]
            bias = [real(value, "depth_bias") for value in _items(depth_bias)]
            if len(bias) != 2:
                raise InputError(f"depth_bias must be (constant, slope), not {shown(depth_bias)}")
            index_name = getattr(index_type, "name", getattr(index_type, "__name__", index_type))
            drawing = self._drawing(False, depth_test, blend)._replace(
                items=None if count is None else whole(count, "count", 0, _UINT32_MAX),
                instances=None
                if instances is None
                else whole(instances, "instances", 0, _UINT32_MAX),
                topology=choice(topology, "topology", TOPOLOGIES),
                cull_mode=choice(cull, "cull", CULL_MODES),
                front_face=choice(front, "front", WINDINGS),
                wireframe=flag(wireframe, "wireframe"),
                depth_bias=(bias[0], bias[1]),
                index_type=choice(index_name, "index_type", INDEX_TYPES),
                layouts=_for_each(vertex_layout, self._name_of, _vertex_dtype),
                per_instance=tuple(map(self._name_of, _items(per_instance))),
            )
            return self._shade(Program("draw", tuple(modules), drawing=drawing), bind, samplers)

    def set(self, /, **values: Any) -> Self:
        """Sets push constants and members of uniform blocks, from the next frame on.

        A matrix is indexed ``[row, column]``, and a struct is a dict.
        """
        with blamed_on(self._pass.name):
            if self._program is None or not self._program.modules:
                raise ShaderError("it has no shader; call compute, fullscreen or draw before set")
            members = list(dict.fromkeys(self._program.settable()))
            names = dict.fromkeys(member.name for member in members)
            for name in values:
                if name not in names:
                    raise ShaderError(
                        f"'{name}' is not a push constant or in a uniform block; its shaders have "
                        f"{', '.join(names) or 'none'}{did_you_mean(name, names)}"
                    )
            changed = {m: packed(m, values[m.name]) for m in members if m.name in values}
            with self._pass._graph._lock:
                self._values = {**self._values, **changed}
        return self

    def copy(self, source: "Named | None" = None, target: "Named | None" = None) -> Self:
        """Copies bytes between textures or buffers.

        Resources given here are declared as transfer uses. To choose mips or layers, declare the
        uses instead. ``blit``, ``resolve``, ``clear`` and ``generate_mips`` work likewise.
        """
        return self._transfer(Program("copy"), source, target)

    def blit(
        self,
        source: "Named | None" = None,
        target: "Named | None" = None,
        *,
        filter: str | None = None,
    ) -> Self:
        """Copies a texture to one of another size or format. Floats are filtered linearly."""
        return self._transfer(Program("blit", filter=self._filter(filter)), source, target)

    def resolve(self, source: "Named | None" = None, target: "Named | None" = None) -> Self:
        """Resolves a multisampled colour texture into one with a single sample."""
        return self._transfer(Program("resolve"), source, target)

    def clear(self, target: "Named | None" = None, value: float | Sequence[float] = 0) -> Self:
        """Fills what the pass writes: with a colour, a depth and stencil, or a 32-bit number."""
        with blamed_on(self._pass.name):
            numbers = _items(value)
            if not 1 <= len(numbers) <= 4:
                raise InputError(f"a clear value must be one to four numbers, not {shown(value)}")
            program = Program(
                "clear",
                clear=tuple(real(number, "a clear value") for number in numbers),
                clear_is_float=isinstance(numbers[0], float | np.floating),
            )
        if target is not None:
            self._pass.write(target, "transfer")
        return self._adopt(program)

    def generate_mips(self, texture: "Named | None" = None, *, filter: str | None = None) -> Self:
        """Makes each mip from the one above it, starting from the first."""
        program = Program("generate_mips", filter=self._filter(filter))
        if texture is not None:
            resource = self._pass._own_resource(texture)
            mips = resource.mips or 1
            if mips == 1:
                raise UseError(
                    f"pass '{self._pass.name}': '{resource.name}' has no mips to generate; declare "
                    "a texture with mips="
                )
            self._pass.write(resource, "transfer", mips=(1, mips - 1))
            self._pass.read(resource, "transfer", mips=0)
        return self._adopt(program)

    def callback(self, function: Callable[..., object]) -> Self:
        """Has ``function(context)`` record the pass, with the raw Vulkan handles."""
        if not callable(function):
            raise InputError(
                f"pass '{self._pass.name}': a callback must be callable, not {shown(function)}"
            )
        self._restore_program((None, {}, function))
        return self

    def _need_kind(self, kind: str, method: str) -> None:
        if self._pass.kind != kind:
            raise UseError(f"{method} needs a {kind} pass; add it with kind='{kind}'")

    def _name_of(self, resource: object) -> str:
        return self._pass._own_resource(resource).name

    def _filter(self, word: object) -> int | None:
        with blamed_on(self._pass.name):
            return None if word is None else choice(word, "filter", FILTERS)

    def _target(self, given: object) -> Target:
        if isinstance(given, tuple) and len(given) == 2:
            return self._name_of(given[0]), whole(given[1], "the number of a bound use")
        return self._name_of(given), None

    def _drawing(self, fullscreen: bool, depth_test: object, blend: object) -> Drawing:
        blends = _for_each(blend, self._name_of, lambda word: choice(word, "blend", BLENDS))
        return Drawing(fullscreen, choice(depth_test, "depth_test", COMPARISONS), blends)

    def _shade(self, program: Program, bind: object, samplers: object) -> Self:
        if not isinstance(bind, Mapping | None) or [] in [
            v for v in (bind or {}).values() if isinstance(v, list)
        ]:
            raise InputError(f"bind must be a dict of variables and resources, not {shown(bind)}")
        program = program._replace(
            bind=tuple(
                (
                    _variable_name(name),
                    tuple(map(self._target, to if isinstance(to, list) else [to])),
                )
                for name, to in (bind or {}).items()
            ),
            samplers=_for_each(samplers, _variable_name, as_sampler),
        )
        check_linking(program)
        return self._adopt(program)

    def _transfer(self, program: Program, source: Any, target: Any) -> Self:
        if (source is None) != (target is None):
            raise InputError(
                f"pass '{self._pass.name}': give {program.operation}() a source and a target, "
                "or neither"
            )
        if source is not None:
            source = self._pass._own_resource(source)
            self._pass.write(target, "transfer").read(source, "transfer")
        return self._adopt(program)

    def _adopt(self, program: Program) -> Self:
        """Values carry over to members that are unchanged, so an edited shader keeps them."""
        kept = {m: self._values[m] for m in program.settable() if m in self._values}
        self._restore_program((program, kept, None))
        return self

    def _program_state(self) -> Any:
        """All that says what the pass does, for pickling; ``None`` for a stand-in."""
        if self._program is None and self._callback is None:
            return None
        return self._program, self._values, self._callback

    def _restore_program(self, state: Any) -> None:
        if state is not None:
            with self._pass._graph._lock:
                self._program, self._values, self._callback = state
